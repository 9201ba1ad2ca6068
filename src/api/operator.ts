// The admin's view of all agents. It comes from the reports that mailboxes send to the directory.

import { addDowntime, isServed } from "../contract/downtimes";
import { type AgentMetrics, metricsText } from "../contract/metrics";
import { type Result, unwrap } from "../contract/result";
import { callDirectory } from "../contract/stubs";
import { invalid, RelayError } from "../protocol/errors";
import type { Output } from "../protocol/operations";
import { cursorPosition } from "../protocol/paging";
import { iso } from "../protocol/time";
import { type ApiHandlers, inMailbox } from "./context";

/** A full listing asks each mailbox, and an invocation may make 1,000 such calls. */
const MAX_ASKED = 200;
const METRICS_HEADERS: Record<string, string> = { "content-type": "text/plain; version=0.0.4; charset=utf-8" };

export const operatorHandlers: ApiHandlers<
  "getRelay" | "updateRelay" | "testRelayNotice" | "reportDowntime" | "listAgents" | "getAllMetrics" | "getMetrics"
> = {
  getRelay: async ({ env }) => ({ ...(await callDirectory(env, (directory) => directory.settings())) }),

  updateRelay: async ({ env }, change) =>
    unwrap(await callDirectory<Result<Output<"getRelay">>>(env, (directory) => directory.update(change))),

  testRelayNotice: async ({ env }) =>
    unwrap(await callDirectory<Result<Output<"testRelayNotice">>>(env, (directory) => directory.testNotice())),

  reportDowntime({ env }, downtime) {
    if (!isServed(env)) throw new RelayError(409, "not_served", "Only a relay that runs under `serve` has downtimes.");
    if (downtime.from > downtime.to || downtime.to > Date.now()) throw invalid("to", "must be between `from` and now");
    addDowntime(env, downtime);
    return downtime;
  },

  async listAgents(call, { limit, cursor, q, unhealthy, brief }) {
    cursorPosition(cursor);
    const { env } = call;
    if (unhealthy) return { ...(await callDirectory(env, (directory) => directory.unhealthy({ limit, cursor, q }))) };
    const query = { limit: brief ? limit : Math.min(limit, MAX_ASKED), cursor, q };
    const page = await callDirectory(env, (directory) => directory.list(query));
    const agents = page.data.map(({ createdAt, ...labels }) => {
      const listed = { ...labels, createdAt: iso(createdAt) };
      if (brief) return listed;
      // One mailbox in trouble must not hide the others.
      return inMailbox(call, "getAgent", { agent: listed.id.toLowerCase() }).catch((fault: unknown) =>
        fault instanceof RelayError && fault.status === 404 ? [] : listed,
      );
    });
    return { data: (await Promise.all(agents)).flat(), next: page.next };
  },

  getMetrics: async (call, input) =>
    new Response(await inMailbox(call, "getMetrics", input), { headers: METRICS_HEADERS }),

  async getAllMetrics({ env }) {
    const relay = await callDirectory(env, (directory) => directory.beginScrape());
    const agents: AgentMetrics[] = [];
    for (let after: number | null = 0; after !== null; ) {
      const page: { json: string; next: number | null } = await callDirectory(env, (directory) =>
        directory.metricsAfter(after as number),
      );
      agents.push(...(JSON.parse(page.json) as AgentMetrics[]));
      after = page.next;
    }
    return new Response(metricsText(agents, Date.now(), relay), { headers: METRICS_HEADERS });
  },
};
