import { ASK_FOR_WHOLE_ERRORS, RelayError } from "../protocol/errors";
import type { Received } from "../protocol/schemas/deliveries";
import { fromBase64 } from "./bytes";
import { type CallInput, type Client, type ClientOptions, errorOf, parseJson, rootCause } from "./client";

type Session = ClientOptions & Required<Pick<ClientOptions, "fetch">> & { client: Client };

/** Has the relay sign a request as the webhook's provider would, then sends it in through the public route. */
export async function sendSample(session: Session, sample: CallInput<"signSample">): Promise<Received> {
  const { method, url, headers, body } = await session.client.signSample(sample).catch((error: unknown) => {
    if (!(error instanceof RelayError) || error.code !== "body_too_large") throw error;
    throw new RelayError(
      413,
      error.code,
      "A test event is limited to about 6 MB, though a real sender's may have 25 MiB.",
    );
  });
  // The public URL may be a tunnel that this machine cannot reach. The relay checks a signature against it either way.
  const hook = `/hooks/${sample.agent ?? session.agent}/${sample.id.trim().toLowerCase()}`;
  const direct = session.url + url.slice(url.indexOf(hook));
  const response = await session
    .fetch(direct, {
      method,
      headers: { ...headers, ...ASK_FOR_WHOLE_ERRORS },
      body: fromBase64(body),
      redirect: "manual",
    })
    .catch((error: unknown) => {
      throw new RelayError(0, "unreachable", `Cannot reach ${session.url}: ${rootCause(error)}.`);
    });
  const text = await response.text().catch(() => "");
  if (!response.ok) {
    const error = errorOf(new URL(direct).origin, response, text);
    if (error.code === "unexpected_response") throw error;
    const advice =
      response.status === 404 ? ` If it is disabled, enable it (\`hookhold webhooks enable ${sample.id}\`).` : "";
    throw new Error(`${error.message} (${error.code})${advice}`);
  }
  const answer = parseJson(text) as Partial<Received> | null;
  if (answer?.received) return answer as Received;
  // Some providers need an answer of their own, and then the id is in a header.
  return { received: true, deliveryId: response.headers.get("x-hookhold-delivery-id") ?? undefined };
}

export function describeReceived({ duplicate, externalDeliveryId, deliveryId }: Received): string {
  if (duplicate) return `Duplicate: the relay has ${externalDeliveryId} already.`;
  return deliveryId ? `Accepted as ${deliveryId}.` : "The relay answered, and stored no new event.";
}
