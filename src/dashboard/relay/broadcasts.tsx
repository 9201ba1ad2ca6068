import type { VNode } from "preact";
import type { Broadcast } from "../../protocol/schemas/publishing";
import { counted, sentence } from "../format";
import { useQuery } from "../state/query";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { Badge, Card, Loaded, type Tone } from "../ui/layout";
import { Time } from "../ui/time";

const SHOWN = 10;
const TONES: Record<Broadcast["status"], Tone> = { running: "idle", retrying: "warn", done: "good", failed: "bad" };

/** A relay that has made no broadcast shows nothing of them. */
export function Broadcasts(): VNode | null {
  const { client } = useSession();
  const query = useQuery(() => client.listBroadcasts({ limit: SHOWN }), [client]);
  if (!query.error && !query.data?.data.length) return null;
  return (
    <Card title="Broadcasts" about={`Events that were published to all agents. These are the latest ${SHOWN} at most.`}>
      <Loaded query={query}>
        {({ data }) => (
          <ul class="items">
            {data.map((broadcast) => (
              <Progress key={broadcast.id} broadcast={broadcast} />
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

function Progress({ broadcast }: { broadcast: Broadcast }): VNode {
  const { id, type, status, createdAt, stored, skipped, remaining, retrying, failed } = broadcast;
  const others = {
    "with no endpoint for it": skipped,
    "yet to be asked": remaining,
    "being retried": retrying,
    failed,
  };
  const counts = Object.entries(others).flatMap(([what, count]) =>
    count > 0 ? `, ${count.toLocaleString()} ${what}` : [],
  );
  return (
    <li class="token">
      <div>
        <strong>
          <bdi>{id}</bdi>
        </strong>{" "}
        <Badge tone={TONES[status]}>{sentence(status)}</Badge>
        <p>
          <bdi>{type}</bdi>, on <Time at={createdAt} />. Stored for {counted(stored, "agent")}
          {counts}.
        </p>
      </div>
      {retrying + failed > 0 && (
        <Button label="Not reached" onClick={() => openDialog("Agents that were not reached", <Unreached id={id} />)} />
      )}
    </li>
  );
}

function Unreached({ id }: { id: string }): VNode {
  const { client } = useSession();
  const query = useQuery(() => client.getBroadcast({ id, limit: 100 }), [id]);
  return (
    <Loaded query={query}>
      {({ unreached, retrying, failed }) => (
        <ul class="items">
          {unreached.map(({ agent, error, nextTryAt }) => (
            <li key={agent}>
              <div>
                <strong>{agent}</strong>
                <p>
                  {error}{" "}
                  {nextTryAt ? (
                    <>
                      Next try: <Time at={nextTryAt} />
                    </>
                  ) : (
                    "It is not tried again."
                  )}
                </p>
              </div>
            </li>
          ))}
          {retrying + failed > unreached.length && (
            <li class="muted">And {retrying + failed - unreached.length} more.</li>
          )}
        </ul>
      )}
    </Loaded>
  );
}
