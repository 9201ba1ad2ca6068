// The lock is a listening socket, so the system frees it however its holder dies.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { readdirSync, realpathSync, rmSync } from "node:fs";
import { connect, createServer, type Server } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "../errors";

const TRIES = 4;

/** Locks a data folder until this process ends. Two workerds on one folder would both write the same objects. */
export async function lockFolder(folder: string): Promise<void> {
  const tryLock = process.platform === "win32" ? tryPipe : trySocket;
  for (let tried = 0; tried < TRIES; tried++) {
    if (await tryLock(folder)) return;
    // Two processes that start together may each see the other's socket and give way, so the lock is retried.
    await sleep(Math.random() * 100);
  }
  throw new Error(`Another hookhold serve is using ${folder}. Stop it, or choose another folder with --data.`);
}

// Each process opens its own socket before it looks for others, so two can never both get the lock.
async function trySocket(folder: string): Promise<boolean> {
  const own = `serve-${randomBytes(6).toString("hex")}.lock`;
  const server = fromFolder(folder, () => holder().listen(own));
  await once(server, "listening");
  for (const name of readdirSync(folder)) {
    if (name === own || !/^serve-\w+\.lock$/.test(name)) continue;
    if (await isHeld(folder, name)) {
      fromFolder(folder, () => server.close());
      return false;
    }
    rmSync(join(folder, name), { force: true });
  }
  process.once("exit", () => rmSync(join(folder, own), { force: true }));
  return true;
}

async function isHeld(folder: string, name: string): Promise<boolean> {
  const socket = fromFolder(folder, () => connect({ path: name }));
  try {
    await once(socket, "connect");
    return true;
  } catch (error) {
    return errorCode(error) !== "ECONNREFUSED" && errorCode(error) !== "ENOENT";
  } finally {
    socket.destroy();
  }
}

// A socket's path may be only about 100 bytes long, so it is given from inside its folder.
function fromFolder<T>(folder: string, action: () => T): T {
  const before = process.cwd();
  process.chdir(folder);
  try {
    return action();
  } finally {
    process.chdir(before);
  }
}

async function tryPipe(folder: string): Promise<boolean> {
  const name = createHash("sha256").update(realpathSync.native(folder).toLowerCase()).digest("hex");
  return once(holder().listen(`\\\\.\\pipe\\hookhold-${name}`), "listening").then(
    () => true,
    () => false,
  );
}

function holder(): Server {
  return createServer((socket) => socket.destroy()).unref();
}
