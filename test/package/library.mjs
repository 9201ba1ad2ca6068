// Runs unchanged on Node, Bun, Deno and in a browser.
import { createClient, events, listen, verifySignature } from "hookhold";

export async function exercise(login) {
  const client = createClient(login);
  const { url } = await client.createWebhook({ provider: "none" });
  const zipped = new Blob(['{"text":"zipped"}']).stream().pipeThrough(new CompressionStream("gzip"));
  for (const body of ['{"text":"é"}', await new Response(zipped).arrayBuffer(), new Uint8Array(1_500_000)]) {
    await fetch(url, { method: "POST", body, mode: "no-cors" });
  }

  const got = [];
  for await (const event of events(login)) {
    got.push(got.length < 2 ? (await event.json()).text : (await event.bytes()).length);
    event.ack();
    if (got.length === 3) break;
  }
  const refusal = await listen({ ...login, token: "wrong" }, () => {}).closed.catch((error) => error.status);
  const [small, gzip, large] = got;

  const { id, secret } = await client.createWebhook({ provider: "hookhold", secret: "an endpoint's secret" });
  const { headers } = await client.signSample({ id, body: "{}" });
  await verifySignature({ headers, body: "{}" }, secret);
  const forged = await verifySignature({ headers, body: "[]" }, secret).catch((error) => error.code);
  return { small, gzip, large, forged, pending: (await client.getAgent()).pending, refusal };
}
