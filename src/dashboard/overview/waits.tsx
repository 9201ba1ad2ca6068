import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { safeLine } from "../../client/safe-text";
import { waitSubject } from "../../client/wait-subject";
import type { WaitSummary } from "../../protocol/schemas/waits";
import { useQuery } from "../state/query";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Allowed } from "../ui/allowed";
import { Button } from "../ui/button";
import { Badge, Card, Loaded, type Tone } from "../ui/layout";
import { confirmDestruction } from "../ui/prompts";
import { Span, Time } from "../ui/time";
import { wording } from "../wording";

const SHOWN_AT_FIRST = 10;
const MOST_SHOWN = 1000;

const STATUSES: Record<WaitSummary["status"], [Tone, string]> = {
  waiting: ["warn", "Waiting"],
  matched: ["good", "Matched"],
  timed_out: ["bad", "Timed out"],
};

/** What the agent is waiting for, and the waits that ended lately. An agent that has no waits gets no card. */
export function Waits(): VNode | null {
  const { client } = useSession();
  const [limit, setLimit] = useState(SHOWN_AT_FIRST);
  const query = useQuery(async () => {
    const latest = await client.listWaits({ limit: SHOWN_AT_FIRST });
    const live = latest.next ? await client.listWaits({ status: "waiting", limit }) : latest;
    const ended = latest.data.filter(({ status }) => status !== "waiting");
    return {
      waits: [...live.data.filter(({ status }) => status === "waiting"), ...ended],
      hasMore: live.next !== null,
    };
  }, [client, limit]);
  if (!query.error && limit === SHOWN_AT_FIRST && !query.data?.waits.length) return null;
  const canShowMore = query.data?.hasMore && limit < MOST_SHOWN;
  const more = canShowMore && <Button label="Show more" look="quiet" onClick={() => setLimit(10 * limit)} />;
  const about = query.data?.hasMore
    ? `The newest ${limit} that are waiting, and the latest that ended.`
    : "Each is for one event.";
  return (
    <Card title="Waits" about={about} actions={more}>
      <Loaded query={query}>
        {({ waits }) => (
          <ul class="items">
            {waits.map((wait) => (
              <WaitItem key={wait.id} wait={wait} />
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

function WaitItem({ wait }: { wait: WaitSummary }): VNode {
  const { client } = useSession();
  const { id, status, expiresAt, endedAt, notify, deliveryId, warning } = wait;
  const [tone, name] = STATUSES[status];
  const cancel = (): void =>
    confirmDestruction({
      title: `Cancel the wait ${id}?`,
      consequence: "A program that is waiting for it gets an error, and no consumer is notified.",
      action: "Cancel the wait",
      run: () => client.deleteWait({ id }),
    });
  return (
    <li class="wait-item">
      <div>
        <strong>{id}</strong>
        <p>{safeLine(waitSubject(wait))}</p>
        <p>
          {endedAt ? (
            <>
              Ended on <Time at={endedAt} />
            </>
          ) : (
            <>
              Times out in <Span at={expiresAt} ahead />
            </>
          )}
          {notify && `. Notifies ${notify}`}
        </p>
        {warning && <p class="error">{wording.fromRelay(warning)}</p>}
      </div>
      <Badge tone={tone}>{name}</Badge>
      {deliveryId && <a href={href({ page: "deliveries", id: deliveryId })}>See its event</a>}
      {status === "waiting" && (
        <Allowed to="deleteWait">
          <Button label="Cancel" look="danger" onClick={cancel} />
        </Allowed>
      )}
    </li>
  );
}
