// The most that this runtime can store: a bare object that verifies, dedupes and shares its commits, and does no more.
import { DurableObject } from "cloudflare:workers";
import { createHmac } from "node:crypto";

export class Box extends DurableObject {
  waiting = [];

  constructor(ctx, env) {
    super(ctx, env);
    ctx.storage.sql.exec("CREATE TABLE IF NOT EXISTS events (key TEXT UNIQUE, body BLOB)");
  }

  insert(key, body) {
    if (this.waiting.length === 0) setTimeout(() => this.commit(), 0);
    return new Promise((resolve) => this.waiting.push({ key, body, resolve }));
  }

  commit() {
    for (const { key, body, resolve } of this.waiting.splice(0))
      resolve(this.ctx.storage.sql.exec("INSERT OR IGNORE INTO events VALUES (?, ?)", key, body).rowsWritten > 0);
  }
}

export default {
  async fetch(request, env) {
    const body = new Uint8Array(await request.arrayBuffer());
    const signature = `sha256=${createHmac("sha256", env.SECRET).update(body).digest("hex")}`;
    if (signature !== request.headers.get("x-hub-signature-256")) return new Response("refused", { status: 401 });
    const isNew = await env.BOX.getByName(request.url).insert(request.headers.get("x-github-delivery"), body);
    return new Response(isNew ? "stored" : "duplicate");
  },
};
