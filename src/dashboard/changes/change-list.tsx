// The log of changes: of one webhook or consumer, or of the whole agent.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { actionText, actorText, valueLines } from "../../client/change-text";
import { safeLine } from "../../client/safe-text";
import type { Change } from "../../protocol/schemas/changes";
import { LongText } from "../body/long-text";
import { useQuery } from "../state/query";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { Card, Loaded } from "../ui/layout";
import { Time } from "../ui/time";

const ON_A_CARD = 10;

export function ChangesCard(subject: Change["subject"]): VNode | null {
  if (!useSession().may("listChanges")) return null;
  return (
    <Card title="Changes">
      <ChangeList {...subject} limit={ON_A_CARD} />
    </Card>
  );
}

export function ChangeList({ kind, id, limit }: Partial<Change["subject"]> & { limit: number }): VNode {
  const { client } = useSession();
  const [cursors, setCursors] = useState<string[]>([]);
  const cursor = cursors.at(-1);
  const query = useQuery(() => client.listChanges({ kind, id, limit, cursor }), [client, kind, id, cursor]);
  return (
    <Loaded query={query}>
      {({ data, next }) => (
        <ul class="items">
          {data.map((change, index) => (
            <Entry key={`${change.at} ${index}`} change={change} />
          ))}
          {data.length === 0 && (
            <li class="muted">No {cursor || next ? "more changes here" : "change is on record"}.</li>
          )}
          {(cursor || next) && (
            <li>
              <div class="actions">
                <Button label="Newer" disabled={!cursor} onClick={() => setCursors(cursors.slice(0, -1))} />
                <Button label="Older" disabled={!next} onClick={() => setCursors([...cursors, next as string])} />
              </div>
            </li>
          )}
        </ul>
      )}
    </Loaded>
  );
}

function Entry({ change }: { change: Change }): VNode {
  const lines = valueLines(change).map(safeLine);
  return (
    <li class="change">
      <p>
        <strong>
          <bdi>{safeLine(actorText(change))}</bdi>
        </strong>{" "}
        {safeLine(actionText(change))}
      </p>
      <Time at={change.at} />
      {lines.length > 0 && (
        <pre>
          <LongText text={lines.join("\n")} first={600} />
        </pre>
      )}
    </li>
  );
}
