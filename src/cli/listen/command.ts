// One run of the command of `listen --exec`: its process, its children and its streams.
import { type ChildProcess, spawn } from "node:child_process";
import { closeSync } from "node:fs";
import type { Readable } from "node:stream";
import { warn } from "../output/terminal";
import { inputOf, sharedOutput, Tap } from "./command-streams";

const IS_POSIX = process.platform !== "win32";

export interface Run {
  child: ChildProcess;
  /** Only if it was asked for. Otherwise the command writes straight to ours. */
  stdout?: Readable;
  stderr: Readable;
  /** Stops reading the output. What a background job writes later still reaches ours. */
  letGo(): void;
}

type Start = (input: Uint8Array, env: NodeJS.ProcessEnv, readsStdout: boolean) => Run;

/** Windows has no real pipes to give, and nor has a machine with no writable temporary folder. */
export function starterOf(command: string): Start {
  let stdout: number | "inherit" | undefined;
  try {
    if (IS_POSIX) {
      closeSync(new Tap(2).writer);
      stdout = sharedOutput();
    }
  } catch (error) {
    const limits = "cannot open /dev/stdin, and will fail if stdout closes";
    warn(
      `No pipe could be made, so the command ${limits}. Set TMPDIR to a writable folder. ${(error as Error).message}`,
    );
  }
  // In a group of its own, the command outlives the first Ctrl-C, and a signal reaches its children too.
  const options = { shell: true, detached: IS_POSIX };

  return (input, env, readsStdout) => {
    if (stdout === undefined) {
      const child = spawn(command, { ...options, env, stdio: ["pipe", readsStdout ? "pipe" : "inherit", "pipe"] });
      // A command need not read its input.
      child.stdin?.on("error", () => {}).end(input);
      return { child, stdout: child.stdout ?? undefined, stderr: child.stderr as Readable, letGo: () => {} };
    }
    const [stdin, out, err] = [inputOf(input), readsStdout ? new Tap(1) : undefined, new Tap(2)];
    const taps = out ? [out, err] : [err];
    try {
      const child = spawn(command, { ...options, env, stdio: [stdin, out?.writer ?? stdout, err.writer] });
      const letGo = (): void => {
        for (const tap of taps) tap.letGo();
      };
      return { child, stdout: out?.stream, stderr: err.stream, letGo };
    } finally {
      for (const descriptor of [stdin, ...taps.map(({ writer }) => writer)]) closeSync(descriptor);
    }
  };
}

/** Signals the command and all that it has started. Returns false if they have all ended. */
export function signalAll({ child }: Run, signal: NodeJS.Signals | 0): boolean {
  try {
    return child.pid !== undefined && process.kill(IS_POSIX ? -child.pid : child.pid, signal);
  } catch {
    return false;
  }
}
