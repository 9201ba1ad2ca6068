// The standard streams of `listen --exec`'s commands. Node's own pipes are sockets, which a command cannot open as
// /dev/stdin or /dev/stderr, and which end when we do. So a command gets files and real pipes, as in a shell.
import { spawn, spawnSync } from "node:child_process";
import { closeSync, constants, fstatSync, mkdtempSync, openSync, rmSync, writeFileSync } from "node:fs";
import { Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";

const CLOSED = "Nothing reads stdout any more, so the command's output is discarded from now on.";
const COPY_THEN_DISCARD = 'trap "" PIPE; cat 2>/dev/null || { echo "$0" >&2; exec cat >/dev/null; }';

/** A file of these bytes that has no name, as a shell makes for a here-document. */
export function inputOf(bytes: Uint8Array): number {
  return atTemporaryPath((path) => {
    const [writer, reader] = [openSync(path, "w", 0o600), openSync(path, "r")];
    rmSync(path);
    try {
      writeFileSync(writer, bytes);
    } finally {
      closeSync(writer);
    }
    return reader;
  });
}

/**
 * What to give every command as its stdout. A command that writes to a closed pipe dies of SIGPIPE, half done, so
 * when our stdout is a pipe, commands write to another, whose reader copies to ours and outlasts it.
 */
export function sharedOutput(): number | "inherit" {
  const stdout = fstatSync(1);
  if (!stdout.isFIFO() && !stdout.isSocket()) return "inherit";
  const { reader, writer } = openPipe();
  copyOn(reader, 1);
  closeSync(reader);
  return writer;
}

/** A pipe from one command that we read. */
export class Tap {
  readonly writer: number;
  readonly stream: Socket;
  private readonly reader: number;

  /** `target` is our own stream that the command's output is meant for. */
  constructor(private readonly target: 1 | 2) {
    ({ reader: this.reader, writer: this.writer } = openPipe());
    this.stream = new Socket({ fd: this.reader, readable: true, writable: false });
  }

  /** A job that the command left in the background may still write here, even after we have exited. */
  letGo(): void {
    if (!this.stream.destroyed) copyOn(this.reader, this.target);
    this.stream.destroy();
  }
}

/** In a group of its own, the copier outlives us and Ctrl-C. It ends when the pipe's last writer has. */
function copyOn(reader: number, target: 1 | 2): void {
  spawn("/bin/sh", ["-c", COPY_THEN_DISCARD, CLOSED], { detached: true, stdio: [reader, target, 2] }).unref();
}

function openPipe(): { reader: number; writer: number } {
  return atTemporaryPath((path) => {
    const { error, status, stderr } = spawnSync("mkfifo", [path], { encoding: "utf8" });
    if (status !== 0) throw error ?? new Error(stderr.trim());
    const reader = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    return { reader, writer: openSync(path, constants.O_WRONLY) };
  });
}

function atTemporaryPath<T>(open: (path: string) => T): T {
  const folder = mkdtempSync(join(tmpdir(), "hookhold-"));
  try {
    return open(join(folder, "stream"));
  } finally {
    rmSync(folder, { recursive: true });
  }
}
