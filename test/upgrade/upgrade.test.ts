import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { createClient } from "hookhold";
import { expect, it } from "vitest";
import { SCHEMA_VERSION } from "../../src/mailbox/storage/schema";
import { genericSignature, ROOT, startRelay, tempFolder } from "../support/index.mjs";
import { unpack } from "./folders.mjs";
import { snapshot } from "./snapshot.mjs";

const here = join(ROOT, "test", "upgrade");
const versions = readdirSync(here).filter((name) => /^v\d+$/.test(name));

/** Version 1 left jobs and attempts out of `bytes`. A job's row holds its latest attempt. */
function bytesOfJobs(deliveries) {
  const rowsOf = ({ consumers, attempts }) =>
    consumers.map(({ consumer }) => Math.max(1, attempts.filter((one) => one.consumer === consumer).length));
  const rows = deliveries.flatMap(rowsOf).reduce((sum, count) => sum + count, 0);
  const answers = deliveries.flatMap(({ attempts }) => attempts.flatMap(({ error, response }) => [error, response]));
  return 100 * rows + Buffer.byteLength(answers.join(""));
}

it("every storage version has a recorded folder", () => {
  expect(new Set(versions)).toEqual(new Set(Array.from({ length: SCHEMA_VERSION }, (_, index) => `v${index + 1}`)));
});

const recorded = (version) => JSON.parse(readFileSync(join(here, version, "expected.json"), "utf8"));
const cases = [...versions.map((version) => [version, recorded(version).key ?? ""]), ["v4", "a-key-that-is-new"]];

it.each(cases)("a data folder of %s opens whole with the key %j, and goes on working", async (version, key) => {
  const { token, secret, snapshot: expected } = recorded(version);
  const relay = await startRelay({
    data: unpack(join(here, version), tempFolder()),
    env: { HOOKHOLD_ENCRYPTION_KEY: key },
  });
  const opened = await snapshot(relay.url, token);
  if (version === "v1") expected.agent.bytes += bytesOfJobs(expected.deliveries);
  expect(opened).toMatchObject(expected);
  expect(opened.consumers.map(({ id, failed }) => [id, failed])).toContainEqual(["default", 1]);
  const { buckets } = await relay.client.getStats({ agent: "shop", since: "3650d" });
  expect(buckets.reduce((sum, { failed }) => sum + failed, 0)).toBe(expected.agent.failed);
  const retrying = opened.deliveries.flatMap(({ consumers }) => consumers.filter((job) => job.retrying));
  expect(retrying.length).toBeGreaterThan(0);
  expect(opened.consumers.reduce((sum, consumer) => sum + consumer.retrying, 0)).toBe(retrying.length);
  expect((await relay.client.listAgents()).data).toMatchObject([{ id: "shop" }]);

  const send = async (key) => {
    const headers = { ...genericSignature(secret, "{}"), "idempotency-key": key };
    return (await fetch(`${relay.url}/hooks/shop/in`, { method: "POST", body: "{}", headers })).json();
  };
  expect(await send("key-1")).toMatchObject({ duplicate: true });
  const { deliveryId }: any = await send("new");

  const client = createClient({ url: relay.url, token });
  const pull = async (consumer) => (await client.pull({ consumer })).events.map(({ id }) => id);
  const oldestFirst = expected.deliveries.map(({ id }) => id).reverse();
  const [delivered, , , ...untouched] = oldestFirst;
  expect(await pull("default")).toEqual(expect.arrayContaining([...untouched, deliveryId]));
  expect(await pull("ordered")).toEqual([delivered, ...untouched.slice(1, 4), deliveryId]);
  if (version === "v1" || version === "v2") return;
  const [group] = (await client.pull({ consumer: "batched", max: 1 })).events;
  expect(group.batch.ids).toEqual(oldestFirst.slice(0, 3));
});

it.each(readdirSync(join(here, "exports")))("the export file %s is imported whole", async (name) => {
  const recordsOf = (text) =>
    text
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line))
      // The import itself is a change.
      .filter(({ type }) => type !== "change");
  const exported = gunzipSync(readFileSync(join(here, "exports", name))).toString();
  const file = join(tempFolder(), "shop.ndjson");
  writeFileSync(file, exported);
  const relay = await startRelay();
  expect(await relay.cli(["import", file, "--agent", "shop"])).toMatchObject({ code: 0 });
  expect(recordsOf((await relay.cli(["export", "--agent", "shop"])).stdout)).toMatchObject(recordsOf(exported));
});
