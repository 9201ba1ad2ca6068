import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { withoutCommands } from "../../protocol/advice";
import type { RelayError } from "../../protocol/errors";
import type { Agent } from "../../protocol/schemas/agents";
import { ChangesPage } from "../changes/changes-page";
import { ConsumerPage } from "../consumers/consumer-page";
import { ConsumersPage } from "../consumers/consumers-page";
import { DeliveriesPage } from "../deliveries/deliveries-page";
import { BulkActions, OwnerActions } from "../deliveries/owner-actions";
import { counted, sentence } from "../format";
import { OverviewPage } from "../overview/overview-page";
import { RelayPage } from "../relay/relay-page";
import { SettingsPage } from "../settings/settings-page";
import { noteAgent } from "../state/agents";
import type { Login } from "../state/login";
import { type Query, useQuery } from "../state/query";
import { route } from "../state/route";
import { save } from "../state/saved";
import { useSession } from "../state/session";
import { useStore } from "../state/store";
import { Empty, Loaded, Page } from "../ui/layout";
import { Notice } from "../ui/notice";
import { WebhookPage } from "../webhooks/webhook-page";
import { WebhooksPage } from "../webhooks/webhooks-page";
import { PAGES, type PageName, Sidebar } from "./sidebar";

/** One agent's pages. */
export function Workspace({ login }: { login: Login }): VNode {
  const session = useSession();
  const { page: named, id } = useStore(route);
  const pages = (Object.keys(PAGES) as PageName[]).filter((name) => session.may(PAGES[name]));
  const isOutOfReach = Object.hasOwn(PAGES, named) && !pages.includes(named as PageName);
  const page = named && !isOutOfReach ? named : (pages[0] as string);
  const main = useRef<HTMLElement>(null);
  const agent = useQuery(async () => (session.may("getAgent") ? session.client.getAgent() : null), [session]);
  if (agent.data) noteAgent(agent.data);
  // With one agent, the other pages already show all that can fail.
  const showsRelay = session.may("getRelay") && (page === "relay" || login.agents.length > 1);
  const relay = useQuery(async () => (showsRelay ? session.client.getRelay() : null), [session, showsRelay]);
  const unhealthy = relay.data?.unhealthy ? [counted(relay.data.unhealthy, "agent")] : [];
  const { status, code, message } = (agent.error ?? {}) as Partial<RelayError>;
  const isClosed = status === 404 || (login.scope !== "admin" && !login.agents.includes(session.agent));

  useEffect(() => (isClosed ? undefined : session.watch()), [session, isClosed]);
  useEffect(() => save("agent", session.agent), [session]);
  useEffect(() => {
    if (status === 401) session.end(message);
  }, [status]);
  // Navigating acts as a page load does: the title changes, and the focus moves to the top.
  useEffect(() => {
    document.title = `${sentence(page)} · ${session.agent} · hookhold`;
    main.current?.scrollTo(0, 0);
    main.current?.focus();
  }, [page, page === "deliveries" ? "" : id]);

  return (
    <div class="workspace">
      <Sidebar login={login} pages={pages} page={page} failing={{ ...agent.data?.failing, relay: unhealthy }} />
      <main ref={main} tabIndex={-1}>
        {agent.data?.warning && page !== "overview" && page !== "relay" && (
          <Notice tone="warn">{withoutCommands(agent.data.warning)}</Notice>
        )}
        {code === "unavailable" && agent.data && (
          <Notice tone="bad">The mailbox is not answering, so what you see may be out of date.</Notice>
        )}
        {page === "relay" ? (
          <Loaded query={relay}>{(data) => data && <RelayPage relay={data} />}</Loaded>
        ) : isClosed ? (
          <NotFound title={`This token opens no agent “${session.agent}”`} about="Choose another agent in the menu." />
        ) : (
          <Content page={page} id={isOutOfReach ? "" : id.toLowerCase()} agent={agent} />
        )}
      </main>
    </div>
  );
}

function Content({ page, id, agent }: { page: string; id: string; agent: Query<Agent | null> }): VNode {
  switch (page) {
    case "overview":
      return <Loaded query={agent}>{(data) => data && <OverviewPage agent={data} />}</Loaded>;
    case "deliveries":
      return (
        <DeliveriesPage
          actions={(props) => <BulkActions {...props} />}
          eventActions={(delivery) => <OwnerActions delivery={delivery} />}
        />
      );
    case "webhooks":
      return id ? <WebhookPage key={id} id={id} /> : <WebhooksPage />;
    case "consumers":
      return id ? <ConsumerPage key={id} id={id} /> : <ConsumersPage />;
    case "changes":
      return <ChangesPage />;
    case "settings":
      return <Loaded query={agent}>{(data) => data && <SettingsPage agent={data} />}</Loaded>;
    default:
      return <NotFound title="There is no such page" about="Choose one in the menu." />;
  }
}

function NotFound({ title, about }: { title: string; about: string }): VNode {
  return (
    <Page title="Not found">
      <Empty icon="alert" title={title} about={about} />
    </Page>
  );
}
