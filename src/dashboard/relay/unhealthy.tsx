// The agents that need attention. The directory lists them. It holds no sender's or handler's text, and its counts are
// as old as the trouble, so each agent on the page is asked once for its causes and its counts.
import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Client } from "../../client/client";
import { withoutCommands } from "../../protocol/advice";
import type { Output } from "../../protocol/operations";
import type { Relay } from "../../protocol/schemas/relay";
import { troubleOf } from "../consumers/consumer-state";
import { count, counted, sentence } from "../format";
import { useQuery } from "../state/query";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { Icon } from "../ui/icon";
import { Card, Loaded } from "../ui/layout";
import { Time } from "../ui/time";

const PER_PAGE = 25;
const CAUSES_SHOWN = 3;

type Report = Output<"listAgents">["data"][number] & { causes?: string[] };

export function Unhealthy({ relay: { agents, unhealthy } }: { relay: Relay }): VNode {
  const { client } = useSession();
  const [cursors, setCursors] = useState<string[]>([]);
  const [refreshes, setRefreshes] = useState(0);
  const cursor = cursors.at(-1);
  const query = useQuery(() => client.listAgents({ unhealthy: true, limit: PER_PAGE, cursor }), [client, cursor]);
  const next = query.data?.next;
  const previous = (): void => setCursors(cursors.slice(0, -1));
  useEffect(() => {
    if (cursor && query.data?.data.length === 0) previous();
  }, [query.data]);
  const actions = (
    <>
      {unhealthy > 0 && <Button label="Refresh" look="quiet" onClick={() => setRefreshes(refreshes + 1)} />}
      {cursor && <Button label="Previous" onClick={previous} />}
      {next && <Button label="Next" onClick={() => setCursors([...cursors, next])} />}
    </>
  );
  const about = `${unhealthy > 0 ? count(unhealthy) : "None"} of ${counted(agents, "agent")}.`;
  return (
    <Card title="Agents that need attention" about={about} actions={actions}>
      <Loaded query={query}>
        {({ data }) => (
          <ul class="items">
            {data.map((report) => (
              <Row key={report.id} report={report} refreshes={refreshes} />
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

function Row({ report, refreshes }: { report: Report; refreshes: number }): VNode {
  const { client } = useSession();
  // A mailbox that does not answer is not asked again at each poll. Its report stands.
  const ask = (): Promise<Report> => freshReport(client, report.id).catch(() => report);
  const fresh = useQuery(ask, [client, report.reportedAt, refreshes], "once").data;
  const { id, failing, warning, pending, failed, reportedAt, causes } = fresh ?? report;
  const broken =
    causes ??
    Object.entries(failing ?? {}).flatMap(([kind, ids]) =>
      ids.length > 0 ? `Failing ${kind}: ${ids.join(", ")}.` : [],
    );
  const more = broken.length > CAUSES_SHOWN ? `And ${broken.length - CAUSES_SHOWN} more.` : "";
  return (
    <li class={`attention ${broken.length > 0 ? "bad" : "warn"}`}>
      <Icon name="alert" />
      <div>
        <a href={href({ agent: id, page: "overview" })}>{id}</a>
        <p>{[...broken.slice(0, CAUSES_SHOWN), more, withoutCommands(warning ?? "")].join(" ")}</p>
      </div>
      {reportedAt && (
        <span class="actions muted">
          <span>
            {count(pending ?? 0)} waiting, {count(failed ?? 0)} failed, on <Time at={reportedAt} />
          </span>
        </span>
      )}
    </li>
  );
}

async function freshReport(client: Client, agent: string): Promise<Report> {
  const view = await client.getAgent({ agent });
  const { consumers, webhooks } = view.failing;
  const all = { agent, limit: 1000 };
  const ofConsumers = (consumers.length > 0 ? (await client.listConsumers(all)).data : [])
    .filter(({ id }) => consumers.includes(id))
    .map((one) => `${one.id}${one.enabled ? "" : " was disabled"}: ${troubleOf(one) ?? "Failing."}`);
  const ofWebhooks = (webhooks.length > 0 ? (await client.listWebhooks(all)).data : [])
    .filter(({ id }) => webhooks.includes(id))
    .map(({ id, health }) => `The webhook ${id}: ${sentence(health.lastError ?? "refusing requests")}.`);
  return { ...view, reportedAt: new Date().toISOString(), causes: [...ofConsumers, ...ofWebhooks] };
}
