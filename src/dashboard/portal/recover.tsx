// Recovering from a date sends what failed and what was missed, and never again what was delivered.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Client } from "../../client/client";
import type { Consumer } from "../../protocol/schemas/consumers";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { iso } from "../../protocol/time";
import { shownTime } from "../deliveries/filter";
import { pinned } from "../deliveries/selection";
import { count, counted } from "../format";
import { useQuery } from "../state/query";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { CheckField, Field } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";
import { Notice } from "../ui/notice";
import { toast } from "../ui/toasts";
import { wording } from "../wording";

const DAY_MS = 86_400_000;

interface Plan {
  filter: DeliveryFilter;
  failed: number;
  missed: number;
  warning?: string;
}

export function Recover({ endpoint }: { endpoint: Consumer }): VNode {
  const ask = (): void => openDialog("Recover events", <RecoverForm endpoint={endpoint} />);
  return <Button label="Recover" icon="replay" onClick={ask} />;
}

function RecoverForm({ endpoint: { id, pending } }: { endpoint: Consumer }): VNode {
  const { client } = useSession();
  const [initial] = useState(() =>
    shownTime(iso(Date.now() - DAY_MS))
      .slice(0, 16)
      .replace(" ", "T"),
  );
  const [since, setSince] = useState(initial);
  const [missedToo, setMissedToo] = useState(true);
  const plan = useQuery(() => planOf(client, id, since), [since], "once");
  const { failed = 0, missed = 0, warning } = plan.data ?? {};
  const total = failed + (missedToo ? missed : 0);
  const submit = async (): Promise<void> => {
    if (!plan.data) return;
    // The failed go first. Otherwise a missed event that fails at once would be queued twice.
    const statuses = missedToo ? (["failed", "skipped"] as const) : (["failed"] as const);
    let queued = 0;
    for (const status of statuses) queued += (await client.backfill({ ...plan.data.filter, status })).matched;
    toast(`Queued ${counted(queued, "event")}.`);
  };
  return (
    <Form action={total > 0 ? `Send ${counted(total, "event")}` : "Send"} submit={submit} disabled={total === 0}>
      <p>Sends the events that this endpoint has not received. Those that were delivered are not sent again.</p>
      <Field name="since" label="Since" hint="In your time zone">
        {(control) => (
          <input
            {...control}
            type="datetime-local"
            defaultValue={initial}
            onInput={(event) => setSince(event.currentTarget.value)}
          />
        )}
      </Field>
      <CheckField
        name="missed"
        label="Also send missed events"
        hint="Those of its types that it was never sent, such as from before you added it."
        initial={true}
        onChange={setMissedToo}
      />
      <div class="matched" role="status">
        <Loaded query={plan}>
          {() => (
            <strong>
              {count(failed)} failed{missedToo && ` and ${count(missed)} missed`}
            </strong>
          )}
        </Loaded>
      </div>
      {pending > 0 && (
        <p class="hint">{counted(pending, "more event is", "more events are")} already waiting to be sent.</p>
      )}
      {warning && <Notice tone="warn">{wording.fromRelay(warning)}</Notice>}
    </Form>
  );
}

async function planOf(client: Client, consumer: string, localTime: string): Promise<Plan> {
  const since = new Date(localTime).getTime();
  if (Number.isNaN(since)) throw new Error("Give a whole date and time.");
  if (since > Date.now()) throw new Error("That time has yet to come.");
  const filter = await pinned(client, { consumer, since: iso(Math.max(0, since)) });
  const [failed, missed] = await Promise.all([
    client.backfill({ ...filter, status: "failed", dryRun: true }),
    client.backfill({ ...filter, status: "skipped", dryRun: true }),
  ]);
  return { filter, failed: failed.matched, missed: missed.matched, warning: failed.warning ?? missed.warning };
}
