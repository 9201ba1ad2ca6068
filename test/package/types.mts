// Only compiled. The expected errors show that the types have not collapsed to `any`.
import { answerChallenge, createClient, events, listen, paginate, verifySignature, type Webhook } from "hookhold";

const login = { url: "http://127.0.0.1:8787", token: "token" };
const client = createClient(login);

export const webhook: Webhook = await client.createWebhook({ provider: "github" });
// @ts-expect-error: there is no such field
await client.createWebhook({ provder: "github" });
// @ts-expect-error: the id is required
await client.getWebhook({});

for await (const delivery of paginate(client.listDeliveries, { status: "failed" })) {
  delivery.size satisfies number;
  // @ts-expect-error: it may be null
  delivery.eventType satisfies string;
}
for await (const event of events(login)) event.ack();
listen(login, async (event) => (await event.json<{ action: string }>()).action satisfies string);

export async function endpoint(request: Request): Promise<Response> {
  // @ts-expect-error: a parsed body cannot be verified
  await verifySignature({ headers: request.headers, body: { parsed: true } }, "secret");
  return (await answerChallenge(request)) ?? new Response((await verifySignature(request, ["new", undefined])).id);
}
