import type { Trace } from "../protocol/schemas/trace";
import type { Client } from "./client";

/** A whole trace. Where no index can find the id, the relay looks through history in several calls, and `onMore` hears of each. */
export async function traceFully(
  client: Pick<Client, "trace">,
  input: { id: string; agent?: string },
  { signal, onMore }: { signal?: AbortSignal; onMore?: () => void } = {},
): Promise<Trace> {
  const whole = await client.trace(input, { signal });
  while (whole.next) {
    onMore?.();
    const { deliveries, next } = await client.trace({ ...input, cursor: whole.next }, { signal });
    whole.deliveries.push(...deliveries.filter(({ id }) => !whole.deliveries.some((one) => one.id === id)));
    whole.next = next;
    // The warning says why an event may have left no record.
    if (deliveries.length > 0) whole.warning = undefined;
  }
  whole.deliveries.sort((one, other) => one.id.localeCompare(other.id));
  return whole;
}

export function isFound({ deliveries, rejections, removed }: Trace): boolean {
  return deliveries.length + rejections.length + removed.length > 0;
}
