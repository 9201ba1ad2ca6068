import type { VNode } from "preact";
import type { Client } from "../../client/client";
import { safeText } from "../../client/safe-text";
import { withoutCommands } from "../../protocol/advice";
import type { Rejection, Webhook } from "../../protocol/schemas/webhooks";
import { count, counted, sentence } from "../format";
import { refreshNow } from "../state/pulse";
import { useQuery } from "../state/query";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { Badge, Card, Loaded } from "../ui/layout";
import { Notice } from "../ui/notice";
import { Time } from "../ui/time";
import { toast } from "../ui/toasts";
import { Claims } from "./claims";

export function Rejections({ id }: { id: string }): VNode {
  const { client, may } = useSession();
  const query = useQuery(() => allRejections(client, id), [client, id]);
  const recover = async (): Promise<void> => {
    const { recovered, duplicates, remaining } = await client.recoverWebhook({ id });
    refreshNow();
    if (recovered + duplicates === 0)
      return toast("None verifies yet. Put the cause right first, under Edit.", { failed: true });
    const parts = [
      `Recovered ${counted(recovered, "event")}.`,
      duplicates > 0 && `${counted(duplicates, "repeat")} had arrived since.`,
      remaining > 0 && `Still refused: ${remaining}.`,
    ];
    toast(parts.filter(Boolean).join(" "), {
      link: { label: "View", href: href({ page: "deliveries", query: { webhook: id } }) },
    });
  };
  const canRecover = may("recoverWebhook") && query.data?.data.some((one) => one.recoverable && !isConflict(one));
  return (
    <Card
      title="Rejections"
      about={canRecover ? "Put the cause right, then recover: the authentic requests become deliveries." : undefined}
      actions={canRecover && <Button label="Recover" icon="replay" onClick={recover} />}
    >
      {query.data?.warning && <Notice tone="warn">{query.data.warning}</Notice>}
      <Loaded query={query}>
        {({ data }) =>
          data.length === 0 ? (
            <p class="muted">No refused request is kept. When a sender gets a 401, its cause is shown here.</p>
          ) : (
            <ul class="items">
              <Causes rejections={data.filter((one) => !isConflict(one))} />
              {data.filter(isConflict).map((conflict) => (
                <Conflict key={conflict.id} webhook={id} conflict={conflict} />
              ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}

function isConflict({ reason }: Rejection): boolean {
  return reason === "conflict";
}

function Conflict({ webhook, conflict }: { webhook: string; conflict: Rejection }): VNode {
  const { client, may } = useSession();
  const { id, at, hint, excerpt, recoverable } = conflict;
  const accept = async (): Promise<void> => {
    const { deliveryId } = await client.acceptConflict({ id: webhook, rejection: id });
    refreshNow();
    toast("Accepted as a new event.", { link: { label: "View", href: href({ page: "deliveries", id: deliveryId }) } });
  };
  return (
    <li class="rejection">
      <Badge tone="warn">Conflict</Badge>
      <span class="muted">
        <Time at={at} />
        {!recoverable && "; too large to keep"}
      </span>
      <p>{safeText(withoutCommands(hint))}</p>
      <Claims rejections={[conflict]} />
      {excerpt && (
        <p>
          <code>{safeText(excerpt)}</code>
        </p>
      )}
      {recoverable && may("acceptConflict") && (
        <p>
          <Button label="Accept" onClick={accept} />
        </p>
      )}
    </li>
  );
}

interface PeriodProps {
  webhooks: Webhook[];
  from: number;
  to: number;
  /** How many the chart counted. */
  expected: number;
}

/** The rejections behind one figure of Overview's chart. */
export function RejectionsOfPeriod({ webhooks, from, to, expected }: PeriodProps): VNode {
  const { client } = useSession();
  const isWithin = ({ at }: Rejection): boolean => Date.parse(at) >= from && Date.parse(at) <= to;
  const ids = webhooks.filter(({ lastRejectedAt }) => Date.parse(lastRejectedAt ?? "") >= from).map(({ id }) => id);
  const read = async (id: string): Promise<[string, Rejection[]]> => [
    id,
    (await allRejections(client, id)).data.filter((one) => isWithin(one) && !isConflict(one)),
  ];
  const query = useQuery(() => Promise.all(ids.map(read)), [client, from, to, ids.join()], "once");
  const about = (
    <>
      From <Time at={new Date(from).toISOString()} /> to <Time at={new Date(to).toISOString()} />
    </>
  );
  return (
    <Card title="Rejections" about={about}>
      <Loaded query={query}>
        {(found) => {
          const gone = expected - found.flatMap(([, rejections]) => rejections).length;
          return (
            <>
              {gone > 0 && (
                <p class="muted">
                  Of the {count(expected)} that the chart counted, {count(gone)} have been recovered, or are no longer
                  kept.
                </p>
              )}
              <ul class="items">
                {found.map(([id, rejections]) => (
                  <Causes key={id} rejections={rejections} webhook={id} />
                ))}
              </ul>
            </>
          );
        }}
      </Loaded>
    </Card>
  );
}

async function allRejections(
  client: Client,
  id: string,
  cursor?: string,
): Promise<{ data: Rejection[]; warning?: string }> {
  const { data, next, warning } = await client.listRejections({ id, limit: 1000, cursor });
  return { data: next ? data.concat((await allRejections(client, id, next)).data) : data, warning };
}

function Causes({ rejections, webhook }: { rejections: Rejection[]; webhook?: string }): VNode {
  const causes = new Map<string, Rejection[]>();
  for (const rejection of rejections) causes.set(rejection.hint, [...(causes.get(rejection.hint) ?? []), rejection]);
  return (
    <>
      {[...causes].map(([hint, same]) => {
        const { reason, at } = same[0] as Rejection;
        const lost = same.filter(({ recoverable }) => !recoverable).length;
        return (
          <li key={hint} class="rejection">
            <Badge tone="bad">{sentence(reason)}</Badge>
            <span class="muted">
              {counted(same.length, "request")}
              {webhook && (
                <>
                  {" "}
                  to <a href={href({ page: "webhooks", id: webhook })}>{webhook}</a>
                </>
              )}
              , the last on <Time at={at} />
              {lost > 0 && `; ${lost} too large to recover`}
            </span>
            <p>{safeText(withoutCommands(hint))}</p>
            <Claims rejections={same} />
          </li>
        );
      })}
    </>
  );
}
