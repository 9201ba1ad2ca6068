// The one button for an endpoint that has been mended. It starts the endpoint again, and sends what is waiting, what
// failed and what was missed, but never again what was delivered.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Client } from "../../client/client";
import type { Consumer } from "../../protocol/schemas/consumers";
import { iso } from "../../protocol/time";
import { type Counted, countBackfill, startBackfills, totalOf } from "../deliveries/backfill-plan";
import { shownTime } from "../deliveries/filter";
import { pinned } from "../deliveries/selection";
import { count, counted } from "../format";
import { useCreation } from "../state/creation";
import { useQuery } from "../state/query";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { CheckField, Field } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";
import { toast } from "../ui/toasts";

const DAY_MS = 86_400_000;

interface Plan {
  endpoint: Consumer;
  failed: Counted;
  /** The same, with those from before the chosen time. */
  everFailed: Counted;
  missed: Counted;
}

/** Nothing is sent to it until it is enabled again, which also repeats its challenge. */
export function isStopped({ state }: Consumer): boolean {
  return state === "disabled" || state === "verification_failed";
}

export function Recover({ endpoint: { id } }: { endpoint: Consumer }): VNode {
  return <Button label="Recover" icon="replay" onClick={() => openDialog("Recover events", <RecoverForm id={id} />)} />;
}

function RecoverForm({ id }: { id: string }): VNode {
  const { client } = useSession();
  const creation = useCreation();
  const [initial] = useState(() =>
    shownTime(iso(Date.now() - DAY_MS))
      .slice(0, 16)
      .replace(" ", "T"),
  );
  const [since, setSince] = useState(initial);
  const [missedToo, setMissedToo] = useState(true);
  const [earlierToo, setEarlierToo] = useState(true);
  const query = useQuery(() => planOf(client, id, since), [since], "once");
  const plan = query.data;
  const mustStart = plan !== undefined && isStopped(plan.endpoint);
  const waiting = plan ? plan.endpoint.pending - plan.endpoint.snoozed : 0;
  const earlier = plan ? plan.everFailed.matched - plan.failed.matched : 0;
  const failed = plan ? [earlierToo ? plan.everFailed : plan.failed] : [];
  const missed = plan && missedToo ? [plan.missed] : [];
  const total = waiting + totalOf([...failed, ...missed]);
  const submit = async (): Promise<void> => {
    if (mustStart) await client.updateConsumer({ id, enabled: true });
    else if (waiting > 0) await client.retryConsumer({ id });
    // The failed go first. Otherwise a missed event that fails at once would be queued twice.
    const { matched } = await startBackfills(client, creation, [...failed, ...missed]);
    toast(waiting + matched > 0 ? `Sending ${counted(waiting + matched, "event")}.` : "The endpoint is started again.");
  };
  const action = total > 0 ? `Send ${counted(total, "event")}` : mustStart ? "Start it again" : "Send";
  return (
    <Form action={action} submit={submit} disabled={total === 0 && !mustStart}>
      <p>
        {mustStart ? "Starts this endpoint again, and sends the events that it" : "Sends the events that this endpoint"}{" "}
        has not received. Those that were delivered to its URL are not sent again.
      </p>
      <Field name="since" label="Since" hint="In your time zone. Events that are waiting go whatever their age.">
        {(control) => (
          <input
            {...control}
            type="datetime-local"
            defaultValue={initial}
            onInput={(event) => setSince(event.currentTarget.value)}
          />
        )}
      </Field>
      {earlier > 0 && (
        <CheckField
          name="earlier"
          label={`Also send ${counted(earlier, "earlier event")} that failed`}
          initial={earlierToo}
          onChange={setEarlierToo}
        />
      )}
      <CheckField
        name="missed"
        label="Also send missed events"
        hint="Those of its types that it was never sent, such as from before you added it."
        initial={true}
        onChange={setMissedToo}
      />
      <div class="matched" role="status">
        <Loaded query={query}>
          {() => (
            <strong>
              {waiting > 0 && `${count(waiting)} waiting, `}
              {count(totalOf(failed))} failed{missedToo && ` and ${count(totalOf(missed))} missed`}
            </strong>
          )}
        </Loaded>
      </div>
    </Form>
  );
}

async function planOf(client: Client, consumer: string, localTime: string): Promise<Plan> {
  const since = new Date(localTime).getTime();
  if (Number.isNaN(since)) throw new Error("Give a whole date and time.");
  if (since > Date.now()) throw new Error("That time has yet to come.");
  const filter = await pinned(client, { consumer, since: iso(Math.max(0, since)) });
  const [endpoint, failed, everFailed, missed] = await Promise.all([
    client.getConsumer({ id: consumer }),
    countBackfill(client, { ...filter, status: "failed" }),
    countBackfill(client, { ...filter, status: "failed", since: undefined }),
    countBackfill(client, { ...filter, status: "skipped" }),
  ]);
  return { endpoint, failed, everFailed, missed };
}
