import type { VNode } from "preact";
import type { Agent } from "../../protocol/schemas/agents";
import { ConsumerTable } from "../consumers/consumer-table";
import { useConsumers, useWebhooks } from "../state/lists";
import { useQuery } from "../state/query";
import { href, route } from "../state/route";
import { useSession } from "../state/session";
import { useStore } from "../state/store";
import { Card, Loaded, Page } from "../ui/layout";
import { Attention } from "./attention";
import { barsOf, PERIODS, type Period } from "./bars";
import { FirstSteps } from "./first-steps";
import { Plot } from "./plot";
import { Tiles } from "./tiles";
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
      {consumers.data && <Tiles agent={agent} consumers={consumers.data} />}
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
