import { spawn } from "node:child_process";
import { once } from "node:events";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";

export interface WranglerResult {
  ok: boolean;
  /** Both are empty unless the output was captured. */
  stdout: string;
  stderr: string;
}

export interface WranglerOptions {
  capture?: boolean;
  /** A variable that is undefined here is not passed on. */
  env?: NodeJS.ProcessEnv;
  /** The folder of another wrangler than the package's own. */
  home?: string;
}

/** Runs wrangler in a folder. Its output goes to stderr, unless it is captured. */
export async function wrangler(
  folder: string,
  args: string[],
  { capture = false, env = {}, home = ownWrangler() }: WranglerOptions = {},
): Promise<WranglerResult> {
  const child = spawn(process.execPath, [join(home, "bin", "wrangler.js"), ...args], {
    cwd: folder,
    env: { ...process.env, ...env },
    stdio: capture ? ["ignore", "pipe", "pipe"] : ["inherit", 2, 2],
  });
  const [[code], stdout, stderr] = await Promise.all([
    once(child, "close"),
    child.stdout ? text(child.stdout) : "",
    child.stderr ? text(child.stderr) : "",
  ]);
  return { ok: code === 0, stdout, stderr };
}

function ownWrangler(): string {
  return dirname(createRequire(import.meta.url).resolve("wrangler/package.json"));
}
