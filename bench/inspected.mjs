import { once } from "node:events";
import { join } from "node:path";
import { build } from "esbuild";
import { createClient } from "hookhold";
import { Miniflare } from "miniflare";
import { WebSocket } from "ws";
import { miniflareOptions } from "../dist/cli/workerd.js";
import { freePort, ROOT, tempFolder } from "../test/support/index.mjs";
import { SECRET } from "./payload.mjs";

/** The relay with V8's inspector attached, and the agent `a` with the GitHub webhook `in`. */
export async function inspectedRelay() {
  // Built apart, since dist/worker.js has lost its names.
  const script = join(tempFolder(), "worker.js");
  await build({
    absWorkingDir: ROOT,
    entryPoints: ["src/worker.ts"],
    outfile: script,
    bundle: true,
    format: "esm",
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*", "node:*"],
  });
  const inspectorPort = await freePort();
  const vars = { ADMIN_TOKEN: "admin", LOG: "off" };
  const miniflare = new Miniflare({ ...miniflareOptions({ script, data: tempFolder(), vars }), inspectorPort });
  const { origin: url } = await miniflare.unsafeGetDirectURL();
  const client = createClient({ url, token: "admin", agent: "a" });
  const { token } = await client.createAgent({ id: "a", limits: { maxBytes: 9e9 } });
  await client.createWebhook({ id: "in", provider: "github", secret: SECRET });

  const inspector = new WebSocket(`ws://127.0.0.1:${inspectorPort}/core:user:hookhold`);
  await once(inspector, "open");
  let calls = 0;
  const waiting = new Map();
  inspector.on("message", (data) => {
    const { id, result } = JSON.parse(data);
    waiting.get(id)?.(result);
  });
  function ask(method, params) {
    inspector.send(JSON.stringify({ id: ++calls, method, params }));
    return new Promise((resolve) => waiting.set(calls, resolve));
  }

  async function stop() {
    inspector.close();
    await miniflare.dispose();
  }
  return { url, token, client, ask, stop };
}
