import { type ChildProcess, spawn } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import type { Readable } from "node:stream";
import { Miniflare } from "miniflare";
import { errorCode } from "../errors";
import { openFront } from "./front";
import { reportOpenFiles, warnOfFewOpenFiles } from "./open-files";
import { miniflareOptions, type WorkerdSettings } from "./options";

export { miniflareOptions };

export interface Workerd {
  /** Where this machine reaches it. */
  url: string;
  /** The same without the front, for the benchmark. */
  directUrl: string;
  pid: number;
  /** Resolves with the signal or exit code once the process has ended, for whatever reason. */
  exited: Promise<string>;
  stop(): Promise<void>;
}

/** Runs a Worker on local workerd, which ends when this process does. Start one at a time. */
export async function startWorkerd(
  settings: WorkerdSettings,
  handleRuntimeStdio?: (stdout: Readable, stderr: Readable) => void,
): Promise<Workerd> {
  // Miniflare does not hand out its child process, but Node announces each one. Telling workerd by its arguments
  // rests on Miniflare's pinned version. If they change, every start fails below.
  let runtime: Pick<Workerd, "pid" | "exited"> | undefined;
  const onChild = (message: unknown): void => {
    const child = (message as { process: ChildProcess }).process;
    child.once("spawn", () => {
      if (child.spawnargs.includes("--binary")) runtime = { pid: child.pid as number, exited: supervise(child) };
    });
  };
  // workerd's allocator keeps a cache for each CPU only if glibc leaves it the kernel's restartable sequences.
  process.env.GLIBC_TUNABLES ??= "glibc.pthread.rseq=0";
  warnOfFewOpenFiles();
  const { host = "127.0.0.1", port = 0 } = settings;
  let reach = (_port: number): void => {};
  const target = new Promise<number>((resolve) => {
    reach = resolve;
  });
  const front = await openFront(host, port, target, (error) => reportOpenFiles(error.message)).catch((error) => {
    if (errorCode(error) !== "EADDRINUSE") throw error;
    throw new Error(`Port ${port} is in use. Stop what listens there, or choose another with --port.`);
  });
  let miniflare: Miniflare | undefined;
  const stop = async (): Promise<void> => {
    front.close();
    await miniflare?.dispose();
  };
  subscribe("child_process", onChild);
  try {
    miniflare = new Miniflare({ ...miniflareOptions(settings), handleRuntimeStdio });
    const direct = await miniflare.unsafeGetDirectURL();
    reach(Number(direct.port));
    if (!runtime) throw new Error("workerd started, but its process was not found.");
    return { url: `http://${reachableAt(host)}:${front.port}`, directUrl: direct.origin, ...runtime, stop };
  } catch (error) {
    await stop().catch(() => {});
    throw error;
  } finally {
    unsubscribe("child_process", onChild);
  }
}

function reachableAt(host: string): string {
  if (host === "0.0.0.0" || host === "::") return "127.0.0.1";
  return host.includes(":") ? `[${host}]` : host;
}

// No code of ours runs after a SIGKILL, but our pipes close: a shell that waits on one then kills workerd.
// Windows ends a dead process's children by itself.
function supervise(workerd: ChildProcess): Promise<string> {
  const guard =
    process.platform === "win32"
      ? null
      : spawn("/bin/sh", ["-c", 'trap "" INT TERM HUP; read -r _; kill -9 "$0"', String(workerd.pid)], {
          stdio: ["pipe", "ignore", "ignore"],
        });
  return new Promise((resolve) => {
    workerd.once("exit", (code, signal) => {
      guard?.kill("SIGKILL");
      resolve(signal ?? `exit code ${code}`);
    });
  });
}
