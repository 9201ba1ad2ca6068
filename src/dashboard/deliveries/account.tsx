// What a trace adds to a consumer's attempts: why it skipped the event, its batch, and the body that it was sent.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Client } from "../../client/client";
import { safeLine } from "../../client/safe-text";
import { batchText, skippedText } from "../../client/story";
import type { Account, TracedDelivery } from "../../protocol/schemas/trace";
import { Body } from "../body/body";
import { Members } from "../trace/members";
import { wording } from "../wording";

/** Returns a function that reads the delivery. A trace runs filters and transforms again, so a settled one is traced once. */
export function accountsReader(client: Client, id: string): () => Promise<TracedDelivery> {
  let last: { state: string; traced: TracedDelivery } | undefined;
  return async () => {
    const delivery = await client.getDelivery({ id });
    const state = JSON.stringify(delivery);
    if (last?.state !== state || delivery.consumers.some(({ status }) => status === "pending")) {
      const { deliveries } = await client.trace({ id: delivery.id });
      last = { state, traced: deliveries.find((one) => one.id === delivery.id) ?? { ...delivery, accounts: [] } };
    }
    return last.traced;
  };
}

export function AccountNotes({ id, account }: { id: string; account: Account }): VNode | null {
  const { consumer, deleted, skipped, batch, sent, byPresentSettings } = account;
  const [isOpen, setIsOpen] = useState(wording.forCustomer && !batch);
  if (!skipped && !batch && !sent) return null;
  return (
    <div class="notes">
      {skipped && <p>{safeLine(wording.fromRelay(skippedText(skipped)))}</p>}
      {batch && <p>{safeLine(batchText(batch))}</p>}
      {batch && batch.ids.length > 1 && <Members ids={batch.ids} own={id} />}
      {sent && (
        <details class="example" open={isOpen} onToggle={(event) => setIsOpen(event.currentTarget.open)}>
          <summary>The body that was sent</summary>
          {isOpen &&
            // A deleted consumer's name may be another's by now, so only the trace can tell what it got.
            (deleted ? (
              <pre>
                {safeLine(sent.excerpt) + (sent.size > new TextEncoder().encode(sent.excerpt).length ? "…" : "")}
              </pre>
            ) : (
              <Body key={`${sent.size} ${sent.excerpt}`} id={batch?.id ?? id} size={sent.size} sentTo={consumer} />
            ))}
        </details>
      )}
      {byPresentSettings && <p class="muted">This goes by today’s settings, as those of that time are not known.</p>}
    </div>
  );
}
