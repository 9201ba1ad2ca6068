import { type ChildProcess, spawn } from "node:child_process";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { createServer } from "node:net";
import type { Readable } from "node:stream";
import { Miniflare } from "miniflare";
import { errorCode } from "../errors";
import { miniflareOptions, type WorkerdSettings } from "./options";

export { miniflareOptions };

export interface Workerd {
  /** Where this machine reaches it. */
  url: string;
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
  // Miniflare does not hand out its child process, but Node announces each one.
  let runtime: Pick<Workerd, "pid" | "exited"> | undefined;
  const onChild = (message: unknown): void => {
    const child = (message as { process: ChildProcess }).process;
    child.once("spawn", () => {
      if (child.spawnargs.includes("--binary")) runtime = { pid: child.pid as number, exited: supervise(child) };
    });
  };
  // workerd's allocator keeps a cache for each CPU only if glibc leaves it the kernel's restartable sequences.
  process.env.GLIBC_TUNABLES ??= "glibc.pthread.rseq=0";
  const options = { ...miniflareOptions(settings), handleRuntimeStdio };
  subscribe("child_process", onChild);
  const miniflare = new Miniflare(options);
  try {
    const { origin } = await miniflare.unsafeGetDirectURL();
    if (!runtime) throw new Error("workerd started, but its process was not found.");
    return { url: origin, ...runtime, stop: () => miniflare.dispose() };
  } catch (error) {
    await miniflare.dispose().catch(() => {});
    if (errorCode(error) !== "ERR_ADDRESS_IN_USE" && !(await isTaken(settings))) throw error;
    throw new Error(`Port ${settings.port} is in use. Stop what listens there, or choose another with --port.`);
  } finally {
    unsubscribe("child_process", onChild);
  }
}

// Miniflare learns of a busy port from workerd's stderr, and may see the process end before it has read that.
function isTaken({ host = "127.0.0.1", port = 0 }: WorkerdSettings): Promise<boolean> {
  return new Promise((resolve) => {
    const probe = createServer().once("error", (error) => resolve(errorCode(error) === "EADDRINUSE"));
    probe.listen(port, host, () => probe.close(() => resolve(false)));
  });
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
