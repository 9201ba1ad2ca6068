// The wrangler project that `hookhold deploy` uploads. The package has the built Worker, and no source.
import { cpSync, existsSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { packageFile } from "../system/files";

/** The settings of wrangler.toml that deploying reads or changes. Others pass through as they are. */
export interface WranglerConfig {
  name: string;
  account_id?: string;
  workers_dev?: boolean;
  vars?: Record<string, unknown>;
  kv_namespaces?: { binding: string; id?: string }[];
  send_email?: { name: string }[];
  [setting: string]: unknown;
}

export async function readWranglerConfig(): Promise<WranglerConfig> {
  const { experimental_readRawConfig } = await import("wrangler");
  return experimental_readRawConfig({ config: packageFile("wrangler.toml") }).rawConfig as WranglerConfig;
}

/** Writes the Worker, the dashboard and a configuration into a folder where `wrangler deploy` needs no build. */
export function stageProject(folder: string, config: WranglerConfig): void {
  const { alias: _alias, build: _build, minify: _minify, ...kept } = config;
  const dashboard = packageFile("dist", "dashboard");
  if (existsSync(dashboard)) cpSync(dashboard, join(folder, "dist", "dashboard"), { recursive: true });
  cpSync(packageFile("dist", "worker.js"), join(folder, "worker", "worker.js"));
  writeFileSync(join(folder, "wrangler.json"), JSON.stringify({ ...kept, main: "worker/worker.js", no_bundle: true }));
}

/** Adds the binding and the variable that the relay needs to send notices by email. */
export function withEmail(config: WranglerConfig, from: string | undefined): WranglerConfig {
  if (from === undefined) return config;
  const bindings = config.send_email ?? [];
  return {
    ...config,
    send_email: bindings.some(({ name }) => name === "EMAIL") ? bindings : [...bindings, { name: "EMAIL" }],
    vars: { ...config.vars, EMAIL_FROM: from },
  };
}
