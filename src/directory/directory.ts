import { DurableObject } from "cloudflare:workers";
import { unsignedWarning } from "../contract/attempt-format";
import type {
  AgentQuery,
  BroadcastDraft,
  DirectoryApi,
  EventSchemas,
  Lifecycle,
  ListedAgent,
  StoredEventType,
} from "../contract/directory";
import type { Env } from "../contract/env";
import type { RelayMetrics } from "../contract/metrics";
import type { AgentReport, ReportInterval } from "../contract/report";
import { type Result, toResult } from "../contract/result";
import { mailboxOf } from "../contract/stubs";
import { isSealed, Vault } from "../contract/vault";
import { changedNotify } from "../http/notices";
import { warningOf } from "../protocol/advice";
import type { Checked, Output } from "../protocol/operations";
import type { Page, Paging } from "../protocol/paging";
import type { EndpointDefaults } from "../protocol/schemas/consumers";
import type { Broadcast, StoredRelayToken } from "../protocol/schemas/publishing";
import type { Relay } from "../protocol/schemas/relay";
import { Alarm } from "../runtime/alarm";
import { logFault } from "../runtime/log";
import { AccountUsage } from "./account-usage";
import { Agents } from "./agents";
import { Broadcaster } from "./broadcaster";
import { Broadcasts } from "./broadcasts";
import { StoredEndpointDefaults } from "./endpoint-defaults";
import { EventTypes } from "./event-types";
import { RelayNotices } from "./notices";
import { OperationsAgent } from "./operations-agent";
import { Reports } from "./reports";
import { migrate } from "./schema";
import { RelayTokens } from "./tokens";

const BETWEEN_ASKING_MS = 1000;
/** For a mailbox that has never reported, and did not answer. */
const ASK_AGAIN_MS = 5 * 60_000;
const AFTER_FAULT_MS = 60_000;

/**
 * What belongs to the whole relay: the list of agents, their reports, the admin's notices, the defaults of
 * endpoints, the catalogue of event types, broadcasts, and the tokens that publish to any agent.
 * It is not on an event's way; each mailbox is the authority on itself. This class holds only the entry points.
 */
export class Directory extends DurableObject<Env> implements DirectoryApi {
  /** The last work queued for each agent. */
  private readonly queues = new Map<string, Promise<unknown>>();
  /** When the alarm last asked mailboxes for their reports. */
  private askedAt = 0;
  private readonly agents = new Agents(this.ctx.storage.sql);
  private readonly catalogue = new EventTypes(this.ctx.storage);
  private readonly defaults = new StoredEndpointDefaults(this.ctx.storage.kv);
  private readonly vault = new Vault(this.env);
  private readonly notices = new RelayNotices(this.ctx.storage, this.env, this.vault);
  private readonly usage = new AccountUsage(this.ctx.storage.kv, this.env, this.notices);
  private readonly operationsAgent = new OperationsAgent(this.ctx.storage.kv, this.agents, this.notices);
  private readonly reports = new Reports(
    this.ctx.storage.kv,
    this.env,
    this.agents,
    this.notices,
    this.usage,
    this.operationsAgent,
  );
  private readonly tokens = new RelayTokens(this.ctx.storage.kv);
  private readonly storedBroadcasts = new Broadcasts(this.ctx.storage);
  private readonly broadcaster = new Broadcaster(this.env, this.storedBroadcasts, this.notices);
  private readonly nextAlarm = new Alarm(this.ctx.storage, (fault) => logFault("setting the alarm", fault));

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    migrate(ctx.storage);
    this.noticeNewKey();
    ctx.blockConcurrencyWhile(() => this.nextAlarm.load());
  }

  has(id: string): boolean {
    return this.agents.has(id);
  }

  list(query: AgentQuery): Page<ListedAgent> {
    return this.agents.list(query);
  }

  change(id: string, name: Lifecycle, input: object, origin: string): Promise<Result<unknown>> {
    return this.inTurn(id, async () => {
      // The name is listed before the agent is made, so a crash never hides an agent.
      if (name !== "deleteAgent") this.agents.add(id);
      const result = (await mailboxOf(this.env, id).run(id, name, input, origin)) as Result<unknown>;
      // The change is made by now, so a fault in reporting it must not hide its answer, which may hold a new token.
      await this.reports
        .ask(id)
        .then(() => this.setAlarm())
        .catch((fault: unknown) => {
          logFault("asking for a report", fault, id);
          this.nextAlarm.ringBy(Date.now() + (this.reports.isAsking ? BETWEEN_ASKING_MS : ASK_AGAIN_MS));
        });
      if (id === this.operationsAgent.get() && "value" in result) {
        this.operationsAgent.check();
        this.setAlarm();
        const warning = this.operationsAgent.missingWarning(id);
        if (warning) return { value: { ...(result.value as object), warning } };
      }
      // A copy, since passing on an RPC result would keep this call open until its caller disposed of it.
      return { ...result };
    });
  }

  async refresh(id: string): Promise<void> {
    await this.inTurn(id, () => this.reports.ask(id));
    this.setAlarm();
  }

  async receive(report: AgentReport): Promise<ReportInterval> {
    const everyMs = this.reports.receive(report);
    if (report.incidents.length > 0 || report.usage) this.setAlarm();
    return everyMs;
  }

  countWorkerRequests(count: number): void {
    this.usage.countWorkerRequests(count);
    this.setAlarm();
  }

  async unhealthy(query: AgentQuery): Promise<Output<"listAgents">> {
    await this.catchUp();
    return { ...this.agents.unhealthy(query), warning: this.unreportedWarning() };
  }

  async beginScrape(): Promise<RelayMetrics> {
    const { agents, reports, notices } = this;
    const all = agents.count("all");
    reports.noteScrape(all);
    await this.catchUp();
    return {
      agents: all,
      agents_unhealthy: agents.count("unhealthy"),
      agents_stale: agents.count("stale"),
      relay_notices_failing: Number(notices.view().noticeError !== null),
    };
  }

  metricsAfter(position: number): { json: string; next: number | null } {
    return this.agents.metricsAfter(position);
  }

  async settings(): Promise<Relay> {
    await this.catchUp();
    return this.viewWith(this.operationsAgent.get());
  }

  update({ notify, endpointDefaults, operationsAgent, dryRun }: Checked<"updateRelay">): Promise<Result<Relay>> {
    return toResult(async () => {
      const defaults = this.defaults.after(endpointDefaults);
      if (!dryRun && notify !== undefined) this.notices.change(notify);
      if (!dryRun && endpointDefaults !== undefined) this.defaults.put(defaults);
      if (!dryRun && operationsAgent !== undefined && this.operationsAgent.set(operationsAgent))
        this.reports.startOver();
      await this.catchUp();
      const view = this.viewWith(operationsAgent === undefined ? this.operationsAgent.get() : operationsAgent);
      const unsigned = endpointDefaults && unsignedWarning({ ...defaults, renamedHeaders: defaults.headerNames });
      const after = { ...view, endpointDefaults: defaults, warning: warningOf(view.warning, unsigned) };
      return dryRun ? { ...after, notify: changedNotify(view.notify, notify, this.env) } : after;
    });
  }

  endpointDefaults(): EndpointDefaults {
    return this.defaults.get();
  }

  testNotice(): Promise<Result<Output<"testRelayNotice">>> {
    return toResult(() => this.notices.test().finally(() => this.setAlarm()));
  }

  relayTokens(): StoredRelayToken[] {
    return this.tokens.live();
  }

  addRelayToken(token: StoredRelayToken): Promise<Result<StoredRelayToken>> {
    return toResult(() => this.tokens.add(token));
  }

  deleteRelayToken(id: string): boolean {
    return this.tokens.delete(id);
  }

  noteRelayTokenUse(id: string): void {
    this.tokens.noteUse(id);
  }

  restoreRelayTokens(tokens: StoredRelayToken[]): boolean {
    return this.tokens.restore(tokens);
  }

  export(): Output<"exportRelay"> {
    const left =
      "A broadcast is unfinished, and a backup leaves that part out. After a restore, make the broadcast again.";
    return { tokens: this.tokens.live(), warning: warningOf(this.storedBroadcasts.unfinished() > 0 && left) };
  }

  addBroadcast(draft: BroadcastDraft): Promise<Result<Output<"createBroadcast">>> {
    return toResult(() => {
      const broadcast = this.storedBroadcasts.add(draft);
      this.setAlarm();
      return broadcast;
    });
  }

  broadcast(id: string, paging: Paging): Output<"getBroadcast"> | null {
    // Asking for the progress also sets an alarm again that the runtime has lost.
    this.setAlarm();
    return this.storedBroadcasts.get(id, paging);
  }

  broadcasts(paging: Paging): Page<Broadcast> {
    return this.storedBroadcasts.list(paging);
  }

  putEventType(type: StoredEventType, dryRun?: boolean): Promise<Result<void>> {
    return toResult(() => {
      this.catalogue.checkPlaceFor(type);
      if (!dryRun) this.catalogue.put(type);
    });
  }

  eventSchemas(knownVersion: string | undefined): EventSchemas | null {
    return this.catalogue.schemas(knownVersion);
  }

  eventType(name: string): StoredEventType | undefined {
    return this.catalogue.get(name);
  }

  eventTypes(paging: Paging): Page<StoredEventType> {
    return this.catalogue.list(paging);
  }

  deleteEventType(name: string): boolean {
    return this.catalogue.delete(name);
  }

  override async alarm(): Promise<void> {
    this.nextAlarm.forget();
    try {
      // A broadcast's alarms follow each other closely, and must not speed up the asking.
      if (Math.abs(Date.now() - this.askedAt) >= BETWEEN_ASKING_MS && (this.reports.isAsking || this.hasUnreported())) {
        this.askedAt = Date.now();
        await this.reports.askSome((id, ask) => this.inTurn(id, ask));
      }
      await this.broadcaster.step();
      await this.notices.tell();
      this.setAlarm(this.hasUnreported());
    } catch (fault) {
      // The runtime itself would retry only six times.
      logFault("the directory's alarm", fault);
      this.nextAlarm.ringBy(Date.now() + AFTER_FAULT_MS);
    }
  }

  private viewWith(operationsAgent: string | null): Relay {
    const view = this.notices.view();
    const warning = warningOf(
      ...this.usage.warnings(),
      view.warning,
      this.unreportedWarning(),
      this.operationsAgent.missingWarning(operationsAgent),
      this.operationsAgent.untoldWarning(),
      this.storedBroadcasts.warning(),
    );
    const counts = { agents: this.agents.count("all"), unhealthy: this.agents.count("unhealthy") };
    return { ...counts, ...view, endpointDefaults: this.defaults.get(), operationsAgent, warning };
  }

  /** Under another key, or none, no report holds. Asking for new ones also has each mailbox encrypt what it should. */
  private noticeNewKey(): void {
    const { vault } = this;
    const { kv } = this.ctx.storage;
    const probe = kv.get<string>("keyProbe");
    if (probe === undefined ? !vault.hasKey : !isSealed(vault.open(probe))) return;
    this.agents.forgetReports();
    this.notices.rewrite();
    if (vault.hasKey) kv.put("keyProbe", vault.seal("probe"));
    else kv.delete("keyProbe");
  }

  /** Runs `work` after all that is queued for this name, so that making, asking and deleting an agent cannot interleave. */
  private async inTurn<T>(id: string, work: () => Promise<T>): Promise<T> {
    const queued = (this.queues.get(id) ?? Promise.resolve()).then(work, work);
    this.queues.set(id, queued);
    try {
      return await queued;
    } finally {
      if (this.queues.get(id) === queued) this.queues.delete(id);
    }
  }

  /** Asks the first of the mailboxes whose reports are wanting. The alarm asks the rest. */
  private async catchUp(): Promise<void> {
    if (!this.reports.isAsking) await this.reports.askSome((id, ask) => this.inTurn(id, ask));
    this.setAlarm(this.hasUnreported());
  }

  private hasUnreported(): boolean {
    return this.agents.count("unreported") > 0 || this.agents.count("untold") > 0;
  }

  private setAlarm(askAgain: boolean = false): void {
    const askIn = this.reports.isAsking ? BETWEEN_ASKING_MS : askAgain && ASK_AGAIN_MS;
    const times = [this.notices.dueAt(), this.storedBroadcasts.dueAt(), askIn ? Date.now() + askIn : null];
    this.nextAlarm.ringBy(Math.min(...times.filter((time) => time !== null)));
  }

  private unreportedWarning(): string | undefined {
    const count = this.agents.count("unreported");
    if (count === 0) return undefined;
    return `The health of ${count === 1 ? "1 agent" : `${count} agents`} is not known yet. They are being asked, so look again soon.`;
  }
}
