// Where the commands of `listen --exec` write their output.
import { spawn, spawnSync } from "node:child_process";
import { closeSync, constants, fstatSync, mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { warn } from "../output/terminal";

const CLOSED: string = "Nothing reads stdout any more, so the command's output is discarded from now on.";
const COPY_THEN_DISCARD: string = 'trap "" PIPE; cat 2>/dev/null || { echo "$0" >&2; exec cat >/dev/null; }';

/**
 * Returns what to give a command as its stdout. A command that writes to a closed pipe dies of SIGPIPE, half done, so
 * when our stdout is a pipe, commands write to another, whose reader copies to ours and outlasts it.
 */
export function commandOutput(): number | "inherit" {
  if (process.platform === "win32") return "inherit";
  const stdout = fstatSync(1);
  if (!stdout.isFIFO() && !stdout.isSocket()) return "inherit";
  try {
    const { reader, writer } = openPipe();
    // In a group of its own, the copier outlives Ctrl-C. It ends when this process and every command have.
    spawn("/bin/sh", ["-c", COPY_THEN_DISCARD, CLOSED], {
      detached: true,
      stdio: [reader, "inherit", "inherit"],
    }).unref();
    closeSync(reader);
    return writer;
  } catch (error) {
    warn(`The command will fail if stdout closes, because no pipe could be made for it: ${(error as Error).message}`);
    return "inherit";
  }
}

// Node's own pipes are sockets, which a command cannot open as /dev/stdout.
function openPipe(): { reader: number; writer: number } {
  const folder = mkdtempSync(join(tmpdir(), "hookhold-"));
  try {
    const path = join(folder, "stdout");
    const { error, status, stderr } = spawnSync("mkfifo", [path], { encoding: "utf8" });
    if (status !== 0) throw error ?? new Error(stderr.trim());
    const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return { reader, writer: openSync(path, constants.O_WRONLY) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}
