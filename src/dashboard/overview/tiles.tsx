// The four figures at the top of Overview.
import type { ComponentChildren, VNode } from "preact";
import { consumerCondition } from "../../client/condition";
import type { Agent } from "../../protocol/schemas/agents";
import type { Consumer } from "../../protocol/schemas/consumers";
import { count, counted, size } from "../format";
import { href } from "../state/route";
import type { Tone } from "../ui/layout";
import { Span } from "../ui/time";

interface TilesProps {
  agent: Agent;
  consumers: Consumer[];
}

export function Tiles({ agent, consumers: all }: TilesProps): VNode {
  // An ephemeral consumer is someone's own copy, and takes no event off the agent's hands.
  const consumers = all.filter(({ ephemeral }) => !ephemeral);
  return (
    <div class="tiles">
      <Presence consumers={consumers} hasCopies={all.some(({ ephemeral, sockets }) => ephemeral && sockets > 0)} />
      <Backlog agent={agent} consumers={consumers} />
      <Failed agent={agent} consumers={consumers} />
      <Tile name="Stored" value={size(agent.bytes)} to={href({ page: "settings" })}>
        of {size(agent.limits.maxBytes)}
      </Tile>
    </div>
  );
}

function Presence({ consumers, hasCopies }: { consumers: Consumer[]; hasCopies: boolean }): VNode {
  const hasListener = consumers.some(({ enabled, sockets }) => enabled && sockets > 0);
  const endpoints = consumers.filter(({ kind }) => kind === "http");
  const working = endpoints.filter((one) => ["connected", "untried"].includes(consumerCondition(one))).length;
  const isOnline = hasListener || working > 0;
  const about = (): string => {
    if (hasListener) return "A listener is connected";
    if (working > 0) return `${counted(working, "endpoint takes", "endpoints take")} events`;
    if (endpoints.length > 0) return "No listener or endpoint takes events";
    return hasCopies ? "Only an ephemeral listener is connected" : "No listener is connected";
  };
  const [value, tone] = isOnline ? (["Online", "good"] as const) : (["Offline", "idle"] as const);
  return (
    <Tile name="Agent" value={value} tone={tone} to={href({ page: "consumers" })}>
      {about()}
    </Tile>
  );
}

function Backlog({ agent: { pending, oldestPendingAt }, consumers }: TilesProps): VNode {
  const uncounted = consumers.reduce((sum, one) => sum + (one.bestEffort ? one.pending : 0), 0);
  const about = (): string => {
    if (pending > 0) return "All are put off until later";
    return uncounted > 0 ? `Apart from ${count(uncounted)} for best-effort consumers` : "Nothing is waiting";
  };
  return (
    <Tile name="Backlog" value={count(pending)} to={listOf("backlog")}>
      {oldestPendingAt ? (
        <>
          The oldest is <Span at={oldestPendingAt} /> old
        </>
      ) : (
        about()
      )}
    </Tile>
  );
}

/** The agent's own count leaves out best-effort consumers, whose failures only their own lists show. */
function Failed({ agent: { failed }, consumers }: TilesProps): VNode {
  const bestEffort = consumers.filter((one) => one.bestEffort && one.failed > 0);
  const uncounted = bestEffort.reduce((sum, one) => sum + one.failed, 0);
  if (failed === 0 && uncounted > 0) {
    const only = bestEffort.length === 1 ? bestEffort[0]?.id : undefined;
    return (
      <Tile
        name="Failed"
        value={count(uncounted)}
        tone="bad"
        to={only ? listOf("failed", only) : href({ page: "consumers" })}
      >
        {only ? `For ${only}, which is best-effort` : "For best-effort consumers"}
      </Tile>
    );
  }
  const about = (): string => {
    if (uncounted > 0) return `And ${count(uncounted)} for best-effort consumers`;
    if (failed > 0) return consumers.every((one) => one.failed === 0) ? "For deleted consumers" : "Ready to replay";
    return consumers.some(({ retrying }) => retrying > 0) ? "None yet, but some are retrying" : "Nothing to replay";
  };
  return (
    <Tile name="Failed" value={count(failed)} tone={failed > 0 ? "bad" : undefined} to={listOf("failed")}>
      {about()}
    </Tile>
  );
}

function listOf(status: string, consumer: string = ""): string {
  return href({ page: "deliveries", query: { status, consumer } });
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
