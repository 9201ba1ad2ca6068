// Keeping the agents' reports current. A mailbox sends its incidents always, and its figures only while someone scrapes them.
// So the directory has to ask only the mailboxes that an earlier release made, and those that were busy while nobody scraped.

import type { Env } from "../contract/env";
import type { AgentReport, ReportInterval } from "../contract/report";
import { callMailbox } from "../contract/stubs";
import { logFault } from "../runtime/log";
import { withTimeout } from "../runtime/timeout";
import type { AccountUsage } from "./account-usage";
import type { Agents } from "./agents";
import type { RelayNotices } from "./notices";
import type { OperationsAgent } from "./operations-agent";

/** Scraping counts as stopped after this long. */
const SCRAPING_MS = 3_600_000;
const MIN_INTERVAL_MS = 5000;
const MAX_INTERVAL_MS = 5 * 60_000;
/** All mailboxes together send at most about 100 reports of figures a second. */
const INTERVAL_PER_AGENT_MS = 10;
const ASKED_AT_ONCE = 50;
const ANSWER_MS = 3000;

interface Scrape {
  at: number;
  everyMs: number;
}

export class Reports {
  /** While mailboxes are being asked: the position of the last one. */
  private askedUpTo: number | null = null;

  constructor(
    private readonly kv: SyncKvStorage,
    private readonly env: Env,
    private readonly agents: Agents,
    private readonly notices: RelayNotices,
    private readonly usage: AccountUsage,
    private readonly operationsAgent: OperationsAgent,
  ) {}

  get isAsking(): boolean {
    return this.askedUpTo !== null;
  }

  /** The next round of asking begins with the first agent. */
  startOver(): void {
    this.askedUpTo = null;
  }

  /** Figures are wanted as often as they are scraped. */
  noteScrape(agents: number): void {
    const now = Date.now();
    const gap = this.interval() === null ? 0 : now - (this.kv.get<Scrape>("scrape") as Scrape).at;
    const everyMs = Math.max(MIN_INTERVAL_MS, agents * INTERVAL_PER_AGENT_MS, Math.min(gap, MAX_INTERVAL_MS));
    this.kv.put<Scrape>("scrape", { at: now, everyMs });
  }

  receive(report: AgentReport): ReportInterval {
    const everyMs = this.interval();
    this.store(report, everyMs === null);
    return everyMs;
  }

  /** Stores the agent's report, or takes its name off the list if there is no such agent. */
  async ask(id: string): Promise<void> {
    const told = this.operationsAgent.get();
    const report = (await callMailbox<unknown>(this.env, id, (mailbox) =>
      mailbox.report(this.interval(), told),
    )) as AgentReport | null;
    if (told === this.operationsAgent.get()) this.agents.markTold(id);
    if (report) this.store(report, false);
    else {
      this.agents.delete(id);
      this.notices.setIncidents(id, []);
      this.usage.deleteAgent(id);
    }
  }

  /** Asks the next few mailboxes whose report is missing or stale. One that does not answer is asked again in the next round. */
  async askSome(inTurn: (id: string, ask: () => Promise<void>) => Promise<void>): Promise<void> {
    const next = this.agents.toAsk(this.askedUpTo ?? 0, this.interval() !== null, ASKED_AT_ONCE);
    this.askedUpTo = next[ASKED_AT_ONCE - 1]?.position ?? null;
    await Promise.all(
      next.map(({ id }) =>
        withTimeout(
          ANSWER_MS,
          inTurn(id, () => this.ask(id)),
        ).catch((fault) => logFault("asking for a report", fault, id)),
      ),
    );
  }

  private interval(): ReportInterval {
    const scrape = this.kv.get<Scrape>("scrape");
    const since = Date.now() - (scrape?.at ?? 0);
    return scrape && since < SCRAPING_MS ? Math.max(scrape.everyMs, Math.min(since, MAX_INTERVAL_MS)) : null;
  }

  private store(report: AgentReport, isStale: boolean): void {
    if (!this.agents.putReport(report, isStale)) return;
    this.notices.setIncidents(report.agent.id, report.incidents);
    if (report.usage) this.usage.setAgent(report.agent.id, report.usage);
  }
}
