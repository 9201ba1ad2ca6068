import { createHash, randomBytes } from "node:crypto";
import { SMALL } from "./payload.mjs";

const BATCH = 1000;
const DIGITS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const idAt = (ms) =>
  `whd_${[...ms.toString(32).padStart(10, "0")].map((digit) => DIGITS[Number.parseInt(digit, 32)]).join("")}${"0".repeat(16)}`;

/** Small events, all pending for `default`. Importing them is several times faster than sending them. */
export async function importEvents({ client }, agent, count, { ageMs = 0 } = {}) {
  const job = {
    consumer: "default",
    status: "pending",
    orderKey: null,
    firstLease: 1,
    failures: 0,
    replay: 0,
    attempts: [],
  };
  const request = {
    method: "POST",
    path: "",
    query: "",
    via: "bench",
    headers: { "content-type": "application/json" },
  };
  const body = { size: SMALL.body.length, body: SMALL.body.toString("base64") };
  const same = {
    type: "delivery",
    webhook: "in",
    provider: "github",
    eventType: "issues.small",
    repeats: 0,
    lastRepeatAt: null,
  };
  // A webhook is imported after its events, as in a restore, so that a trace can find them by their keys.
  const webhook = (await client.exportAgent({ agent })).data.find(({ type }) => type === "webhook");
  if (webhook) await client.deleteWebhook({ agent, id: webhook.id });
  const keyOf = (id) => createHash("sha256").update(`${webhook?.uid} ${id}`).digest("base64url").slice(0, 22);
  const first = Date.now() - ageMs - count;
  for (let done = 0; done < count; done += BATCH) {
    const records = Array.from({ length: BATCH }, (_, index) => {
      const externalId = randomBytes(16).toString("hex");
      const ids = { id: idAt(first + done + index), key: keyOf(externalId), externalId, isIndexed: true };
      return { ...same, ...request, ...body, ...ids, jobs: [job] };
    });
    await client.importAgent({ agent, records });
  }
  if (webhook) await client.importAgent({ agent, records: [webhook], restoreDeleted: true });
  const { pending } = await client.getAgent({ agent });
  if (pending !== count) throw new Error(`${pending} of ${count} events were imported.`);
}
