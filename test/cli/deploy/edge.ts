// A stand-in for Cloudflare's edge: a proxy on loopback that leads each address to the Worker that was uploaded for it.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { TLSSocket } from "node:tls";
import * as miniflare from "miniflare";
import { onTestFinished } from "vitest";
import { recordingServer, serveOn, tempFolder } from "../../support/index.mjs";
import type { Account, Worker } from "./cloudflare";

const HOSTS = ["*.example.com", ...["example", "temporary-1", "temporary-2"].map((name) => `*.${name}.workers.dev`)];

/** Runs an upload on workerd, with the uploaded settings. `data` is a folder for its Durable Objects. */
export function runWorker(worker: Worker, data?: string) {
  const { bindings, compatibility_date, compatibility_flags } = worker.metadata;
  const ofType = (...types: string[]) => bindings.filter(({ type }) => types.includes(type));
  const objects = ofType("durable_object_namespace").map(({ name, class_name }) => [
    name,
    { className: class_name, useSQLite: worker.sqliteClasses.includes(class_name) },
  ]);
  const options = {
    modulesRoot: "/",
    modules: [{ type: "ESModule", path: "/worker.js", contents: worker.script }],
    compatibilityDate: compatibility_date,
    compatibilityFlags: compatibility_flags,
    bindings: { ...Object.fromEntries(ofType("plain_text", "secret_text").map((b) => [b.name, b.text])), LOG: "off" },
    durableObjects: Object.fromEntries(objects),
    durableObjectsPersist: data,
    kvNamespaces: ["DEDUPE"],
    cf: false,
  };
  // Miniflare 5 takes options of another shape, and converts these.
  const { Miniflare, convertV4MiniflareOptions = (same) => same } = miniflare as any;
  return new Miniflare(convertV4MiniflareOptions(options));
}

export async function startEdge(accounts: Account[]) {
  const folder = tempFolder();
  const tls = certificate(folder);
  const noWorker = await recordingServer((_, response) => {
    response.writeHead(404, { "cf-ray": "1", connection: "close" }).end("error code: 1042");
  });
  const running = new Map<string, { metadata: object; runtime: Promise<any> }>();
  onTestFinished(async () => {
    for (const { runtime } of running.values()) await (await runtime).dispose();
  });

  async function portOf(host: string): Promise<number> {
    const worker = accounts.map((account) => account.workerAt(`https://${host}`)).find(Boolean);
    if (!worker || !edge.isServing) return noWorker.port;
    const before = running.get(worker.id);
    if (before?.metadata !== worker.metadata) {
      const stopped = Promise.resolve(before?.runtime.then((old) => old.dispose()));
      const runtime = stopped.then(() => runWorker(worker, join(folder, worker.id)));
      running.set(worker.id, { metadata: worker.metadata, runtime });
    }
    return Number((await (await running.get(worker.id)!.runtime).ready).port);
  }

  const proxy = createServer((_, response) => response.writeHead(502).end());
  proxy.on("connect", async ({ url }, socket) => {
    socket.on("error", () => {});
    const far = connect(await portOf(url!), "127.0.0.1");
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    const near = new TLSSocket(socket, { isServer: true, ...tls });
    near.on("error", () => {}).on("close", () => far.destroy());
    far.on("error", () => near.destroy());
    near.pipe(far).pipe(near);
  });
  const edge = {
    /** While it is false, every address answers as one that has no Worker yet. */
    isServing: true,
    env: {
      https_proxy: (await serveOn(proxy)).url,
      no_proxy: "127.0.0.1",
      NODE_EXTRA_CA_CERTS: join(folder, "trusted.pem"),
    },
  };
  return edge;
}

function certificate(folder: string) {
  const args = `req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -keyout key.pem -out cert.pem
    -subj /CN=edge -addext subjectAltName=${HOSTS.map((host) => `DNS:${host}`).join(",")}`;
  execFileSync("openssl", args.split(/\s+/), { cwd: folder, stdio: "ignore" });
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => readFileSync(join(folder, name), "utf8"));
  // npm may need the certificates that this machine trusts already.
  const { NODE_EXTRA_CA_CERTS: others } = process.env;
  writeFileSync(join(folder, "trusted.pem"), `${cert}\n${others ? readFileSync(others, "utf8") : ""}`);
  return { key, cert };
}
