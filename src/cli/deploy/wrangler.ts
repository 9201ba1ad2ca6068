import { spawn } from "node:child_process";
import { once } from "node:events";
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join } from "node:path";
import { text } from "node:stream/consumers";
import { packageFile } from "../system/files";

/** Lays out a project that wrangler can deploy as it is: the package has the built Worker, and no source. */
export async function stageProject(folder: string, name: string | undefined): Promise<void> {
  const { experimental_readRawConfig } = await import("wrangler");
  const { rawConfig } = experimental_readRawConfig({ config: packageFile("wrangler.toml") });
  const { alias: _alias, build: _build, minify: _minify, ...config } = rawConfig;
  const dashboard = packageFile("dist", "dashboard");
  if (existsSync(dashboard)) cpSync(dashboard, join(folder, "dist", "dashboard"), { recursive: true });
  cpSync(packageFile("dist", "worker.js"), join(folder, "worker", "worker.js"));
  const staged = { ...config, name: name ?? config.name, main: "worker/worker.js", no_bundle: true };
  writeFileSync(join(folder, "wrangler.json"), JSON.stringify(staged));
}

export interface Ran {
  ok: boolean;
  /** Empty unless it was captured. */
  stdout: string;
  stderr: string;
}

/** Runs the package's own wrangler. What it prints goes to stderr, unless it is captured. */
export async function wrangler(
  folder: string,
  args: string[],
  { capture = false, env = {} }: { capture?: boolean; env?: Record<string, string> } = {},
): Promise<Ran> {
  const home = dirname(createRequire(import.meta.url).resolve("wrangler/package.json"));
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
