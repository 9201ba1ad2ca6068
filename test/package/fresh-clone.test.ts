import { cpSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, start, tempFolder } from "../support/index.mjs";

// The dependencies come from npm's cache, which this checkout's own install has filled.
const env = { npm_config_prefer_offline: "true" };

test("npm install -g . works in a clone that has no dependencies yet", { timeout: 180_000 }, async () => {
  const [clone, prefix] = [tempFolder(), tempFolder()];
  for (const name of readdirSync(ROOT).filter((name) => !/^(\.|node_modules$|dist$|test$)/.test(name))) {
    cpSync(join(ROOT, name), join(clone, name), { recursive: true });
  }
  const install = await start("npm", ["install", "--global", "--prefix", prefix, "."], { cwd: clone, env }).done;
  expect(install.code, install.stderr).toBe(0);
  const relay = start(join(prefix, "bin", "hookhold"), ["serve", "--port", "0", "--no-demo"], { cwd: prefix });
  await relay.waitFor(/hookhold is running/);
});
