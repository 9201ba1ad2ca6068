// Reading the envelope of a published event: `{id, type, created_at, data}`.
import { JsonDocument, type Span } from "../../payload/json";
import { PUBLISHED } from "../../protocol/limits";
import type { Endpoint } from "../storage/consumers";
import type { DeliveryRow } from "../storage/deliveries";

export type Wrapping = Pick<Endpoint, "envelope" | "idFrom">;

export function isUnwrapped({ webhook }: Pick<DeliveryRow, "webhook">, wrapping: Wrapping | undefined): boolean {
  return wrapping?.envelope === false && webhook === PUBLISHED;
}

/** The very bytes that the publisher wrote. */
export function dataIn(envelope: Uint8Array): Uint8Array {
  const { start, end } = (JsonDocument.of(envelope) as JsonDocument).find(["data"]) as Span;
  return envelope.subarray(start, end);
}

/** A published event that was given no id has one in its envelope all the same. */
export function senderIdOf({ webhook, externalId }: DeliveryRow, body: () => Uint8Array): string | undefined {
  if (externalId || webhook !== PUBLISHED) return externalId || undefined;
  const envelope = JsonDocument.of(body());
  return envelope?.text(envelope.find(["id"]));
}
