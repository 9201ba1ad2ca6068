import type { ComponentChildren, VNode } from "preact";
import type { Agent } from "../../protocol/schemas/agents";
import type { Consumer } from "../../protocol/schemas/consumers";
import { ConsumerTable } from "../consumers/consumer-table";
import { count, size } from "../format";
import { useConsumers, useWebhooks } from "../state/lists";
import { useQuery } from "../state/query";
import { href, route } from "../state/route";
import { useSession } from "../state/session";
import { useStore } from "../state/store";
import { Card, Loaded, Page, type Tone } from "../ui/layout";
import { Span } from "../ui/time";
import { Attention } from "./attention";
import { barsOf, PERIODS, type Period } from "./bars";
import { FirstSteps } from "./first-steps";
import { Plot } from "./plot";
import { Usage } from "./usage";
import { Waits } from "./waits";

export function OverviewPage({ agent }: { agent: Agent }): VNode {
  const { client, may } = useSession();
  const asked = useStore(route).query.period ?? "";
  const period = Object.hasOwn(PERIODS, asked) ? (asked as Period) : "24h";
  const stats = useQuery(() => client.getStats({ since: period }), [client, period]);
  const consumers = useConsumers();
  const webhooks = useWebhooks();
  const periods = (
    <nav class="segments" aria-label="Period">
      {Object.keys(PERIODS).map((name) => (
        <a key={name} href={href({ page: "overview", query: { period: name } })} aria-current={name === period}>
          {name}
        </a>
      ))}
    </nav>
  );
  return (
    <Page title="Overview">
      <Loaded query={consumers}>
        {(all) => (
          <Loaded query={webhooks}>{(hooks) => <Attention agent={agent} consumers={all} webhooks={hooks} />}</Loaded>
        )}
      </Loaded>
      {stats.data?.totals.accepted === 0 && may("createWebhook") && webhooks.data && (
        <FirstSteps webhooks={webhooks.data} />
      )}
      <Tiles agent={agent} consumers={consumers.data} />
      <Waits />
      <Card title="Events" actions={periods}>
        <div class="activity">
          <Loaded query={stats}>
            {(data) => <Plot bars={barsOf(data, period, Date.now())} byDay={period.endsWith("d")} />}
          </Loaded>
        </div>
      </Card>
      {stats.data && <Usage usage={stats.data.usage} />}
      {Boolean(consumers.data?.length) && (
        <Card title="Consumers">
          <ConsumerTable consumers={consumers.data ?? []} />
        </Card>
      )}
    </Page>
  );
}

function aboutFailed(failed: number, consumers: Consumer[] | undefined): string {
  if (failed > 0) return consumers?.every((one) => one.failed === 0) ? "For deleted consumers" : "Ready to replay";
  return consumers?.some(({ retrying }) => retrying > 0) ? "None yet, but some are retrying" : "Nothing to replay";
}

function Tiles({ agent, consumers }: { agent: Agent; consumers?: Consumer[] }): VNode {
  const { online, pending, oldestPendingAt, failed, bytes, limits } = agent;
  const withStatus = (status: string): string => href({ page: "deliveries", query: { status } });
  return (
    <div class="tiles">
      <Tile
        name="Agent"
        value={online ? "Online" : "Offline"}
        tone={online ? "good" : "idle"}
        to={href({ page: "consumers" })}
      >
        {online ? "A listener is connected" : "No listener is connected"}
      </Tile>
      <Tile name="Backlog" value={count(pending)} to={withStatus("backlog")}>
        {oldestPendingAt ? (
          <>
            The oldest is <Span at={oldestPendingAt} /> old
          </>
        ) : pending > 0 ? (
          "All are put off until later"
        ) : (
          "Nothing is waiting"
        )}
      </Tile>
      <Tile name="Failed" value={count(failed)} tone={failed > 0 ? "bad" : undefined} to={withStatus("failed")}>
        {aboutFailed(failed, consumers)}
      </Tile>
      <Tile name="Stored" value={size(bytes)} to={href({ page: "settings" })}>
        of {size(limits.maxBytes)}
      </Tile>
    </div>
  );
}

interface TileProps {
  name: string;
  value: string;
  tone?: Tone;
  to: string;
  children: ComponentChildren;
}

function Tile({ name, value, tone, to, children }: TileProps): VNode {
  return (
    <a class="tile" href={to}>
      <span>{name}</span>
      <strong class={tone && `dotted ${tone}`}>{value}</strong>
      <span>{children}</span>
    </a>
  );
}
