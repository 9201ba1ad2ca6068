import { DurableObject } from "cloudflare:workers";
import type { Env } from "../contract/env";
import type { Approval, Approved, Exchange, Presented } from "../contract/grant";
import {
  type Arrival,
  type DroppedCounts,
  INTERNAL_REQUEST_HEADER,
  type InternalRequest,
  type MailboxApi,
  type MailboxOperation,
  type Offered,
  type Outcome,
  type Rejection,
  type Scheduled,
  type TokenRecord,
} from "../contract/mailbox";
import type { AgentReport, ReportInterval } from "../contract/report";
import { type Result, toResult } from "../contract/result";
import { isWebhookLocked } from "../contract/secret-fields";
import type { WebhookRecord } from "../contract/webhook";
import { BodyBudget } from "../http/bodies";
import { errorResponse } from "../http/error-response";
import { notFound } from "../protocol/errors";
import type { Reply } from "../protocol/schemas/replies";
import { senderFacts } from "../protocol/senders";
import { CLOSE } from "../protocol/socket";
import { Alarm } from "../runtime/alarm";
import { GroupCommit } from "../runtime/group-commit";
import { logFault } from "../runtime/log";
import { Turns } from "../runtime/turns";
import { partyOf } from "./access/allowances";
import { rememberUnanswered } from "./catch-up/outages";
import { forgetFaults, rememberFault } from "./notices/faults";
import { initializerFor, runOperation } from "./operations";
import { describeAgent } from "./operations/agent-view";
import { approve, exchange, withHash } from "./operations/grants";
import { storeIfWanted, storeInOrder } from "./operations/publishing";
import { storeScheduled } from "./operations/scheduling";
import { takeSecret } from "./operations/webhooks";
import { createServices, type Services } from "./services";
import { seqOfId } from "./storage/ids";
import { migrate, storedVersion } from "./storage/schema";
import { isLive } from "./storage/settings";

/** Cloudflare bills for twenty frames of a socket as for one request. */
const REQUESTS_PER_FRAME = 1 / 20;

const largeBodies = new BodyBudget();

function withBody<T>(
  body: Uint8Array | ReadableStream<Uint8Array>,
  size: number,
  use: (bytes: Uint8Array) => Promise<T>,
): Promise<T> {
  return body instanceof Uint8Array ? use(body) : largeBodies.read({ body, declared: size, limit: size }, use);
}

/** One agent's webhooks, tokens, deliveries, consumers and sockets. This class holds only the entry points. */
export class Mailbox extends DurableObject<Env> implements MailboxApi {
  private services: Services | null = null;
  /** Each frame is a commit, and a listener that replies sends one for each event. */
  private readonly frames = new Turns();
  private readonly nextAlarm: Alarm;
  private readonly arrivals: GroupCommit<[Arrival, Uint8Array], Outcome> = new GroupCommit((batch) => {
    const { services } = this;
    const stored = services?.engine.commit(() => services.arrivals.storeSome(batch));
    return stored ?? batch.map(() => ({ outcome: "stale" }));
  });

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    this.nextAlarm = new Alarm(ctx.storage, (fault) => logFault("setting the alarm", fault, ctx.id.name));
    ctx.setWebSocketAutoResponse(new WebSocketRequestResponsePair("ping", "pong"));
    ctx.blockConcurrencyWhile(() => this.nextAlarm.load());
  }

  async accept(json: string, body: Uint8Array | ReadableStream<Uint8Array>): Promise<string> {
    const arrival = JSON.parse(json) as Arrival;
    const { size } = arrival;
    // `open` resets our count of fetches, as Cloudflare does at the start of a call. So it must not wait for the body.
    this.open();
    const store = (bytes: Uint8Array): Promise<Outcome> => {
      if (bytes.length !== size) throw new Error("The body was cut short on its way to the mailbox.");
      const add = (): Promise<Outcome> => this.arrivals.add([arrival, bytes]);
      return this.services?.waitingRoom.admit(size, add) ?? add();
    };
    const outcome = await withBody(body, size, store);
    // Only now is it known that no room was made while the sender waited.
    if (outcome.outcome === "full" && !arrival.isTest && senderFacts(arrival.provider))
      this.commit(({ signals }) => signals.refused.emit(arrival.webhook, "full"));
    return JSON.stringify(outcome);
  }

  acceptScheduled(agent: string, arrival: Arrival, body: Uint8Array, deliverAt: string): Promise<Result<Scheduled>> {
    return toResult(() => {
      const services = this.require(agent);
      return services.engine.commit(() => storeScheduled(services, arrival, body, deliverAt));
    });
  }

  acceptInOrder(agent: string, json: string, bodies: Uint8Array | ReadableStream<Uint8Array>): Promise<Result<string>> {
    return toResult(async () => {
      const services = this.require(agent);
      const arrivals = JSON.parse(json) as Arrival[];
      const size = arrivals.reduce((sum, one) => sum + one.size, 0);
      const store = (bytes: Uint8Array): Promise<Outcome[]> => storeInOrder(services, arrivals, bytes);
      return JSON.stringify(await withBody(bodies, size, store));
    });
  }

  acceptIfWanted(arrival: Arrival, body: Uint8Array): Promise<Result<Offered>> {
    return toResult((): Offered => {
      const services = this.open();
      return services ? storeIfWanted(services, arrival, body) : { outcome: "unwanted" };
    });
  }

  waitAt(key: string): { id?: string } | null {
    return this.commit(({ waitTable }) => ({ id: waitTable.takesCallback(key)?.id })) ?? null;
  }

  async replyTo(delivery: string): Promise<Reply | null> {
    const services = this.open();
    return services ? services.replies.take(seqOfId(delivery) ?? 0).finally(services.usage.keepAwake()) : null;
  }

  webhooks(): Promise<Result<readonly WebhookRecord[] | null>> {
    return toResult(() => {
      const services = this.open();
      // The Worker refuses a locked webhook's senders by itself, so this is when the mailbox can note that.
      if (services?.webhooks.all().some(isWebhookLocked) && services.gaps.dueAt() === 0) this.commitIfItCan();
      return services?.webhooks.all().map(({ catchUp: _, ...webhook }) => webhook) ?? null;
    });
  }

  refuse(rejection: Rejection): void {
    this.commit(({ rejections }) => rejections.record(rejection));
  }

  noteDropped(webhook: string, dropped: DroppedCounts): void {
    this.commit(({ rejections }) => rejections.countDropped(webhook, dropped));
  }

  noteFault(during: string, message: string): void {
    rememberFault(this.ctx.id, `answering ${during === "hook" ? "a sender" : during}`, message);
    if (during === "hook") rememberUnanswered(this.ctx.id);
    // The engine then finds that the directory is to be told.
    this.commitIfItCan();
  }

  noteReached(id: string): void {
    this.commit(({ webhooks, webhookHealth }) => webhookHealth.noteReached(webhooks.require(id)));
  }

  noteRepeats(counts: [key: string, count: number][]): void {
    this.commit(({ repeats }) => {
      for (const [key, count] of counts) repeats.count(key, count);
    });
  }

  takeSecret(webhook: string, revision: string, secret: string): boolean {
    return this.commit(({ webhooks }) => takeSecret(webhooks, webhook, revision, secret)) ?? false;
  }

  authenticate(hash: string): Promise<Result<{ token?: TokenRecord } | null>> {
    return toResult(() => {
      const tokens = this.open()?.tokens;
      if (!tokens) return null;
      const now = Date.now();
      const token = tokens
        .all()
        .map((one) => withHash(one, hash))
        .find((one) => isLive(one, now));
      if (token && tokens.isUseUnrecorded(token.id, now)) this.commitIfItCan(() => tokens.noteUse(token.id, now));
      return { token };
    });
  }

  approve(agent: string, approval: Approval, token?: string): Promise<Result<Approved>> {
    return toResult(() => {
      const services = this.require(agent);
      const caller = services.shares.tokenOf(token);
      return services.engine.commit(() =>
        services.changes.as(caller, () => approve({ ...services, caller }, approval)),
      );
    });
  }

  exchange(presented: Presented): Exchange | null {
    return this.commit((services) => exchange(services, presented)) ?? null;
  }

  report(everyMs: ReportInterval, operationsAgent?: string | null): AgentReport | null {
    const report = this.commit(({ reporter, operationalEvents }) => {
      if (operationsAgent !== undefined) operationalEvents.setTarget(operationsAgent);
      return reporter.answer(everyMs);
    });
    return report ?? null;
  }

  exists(): boolean {
    return storedVersion(this.ctx.storage.sql) > 0;
  }

  run(
    agent: string,
    name: MailboxOperation | "deleteAgent",
    input: object,
    origin: string,
    token?: string,
  ): Promise<Result<unknown>> {
    return toResult(() => {
      if (name === "deleteAgent") return this.destroy(agent);
      const initialize = initializerFor(name, input);
      const isNew = initialize !== undefined && !this.exists();
      if (isNew) this.initializeAgent(initialize);
      const services = this.require(agent);
      const caller = services.shares.tokenOf(token);
      const call = { origin, isNew, caller, party: partyOf(caller), share: services.shares.ofToken(caller) };
      return runOperation(services, name, input, call);
    });
  }

  override async fetch(request: Request): Promise<Response> {
    const header = request.headers.get(INTERNAL_REQUEST_HEADER) as string;
    const internal = JSON.parse(decodeURIComponent(header)) as InternalRequest;
    const result = await toResult(() => {
      const { history, connections, shares } = this.require(internal.agent);
      return "body" in internal
        ? history.bodyResponse({ ...internal, id: internal.body }, shares.ofToken(shares.tokenOf(internal.token)))
        : connections.open(internal.socket, internal.subprotocol);
    });
    return "value" in result ? result.value : errorResponse(result.refusal);
  }

  override webSocketMessage(socket: WebSocket, message: string | ArrayBuffer): Promise<void> {
    this.open(REQUESTS_PER_FRAME);
    return this.frames.run(() => this.services?.agentFrames.receive(socket, message));
  }

  override webSocketClose(socket: WebSocket, code: number = 1006): Promise<void> {
    this.open();
    return this.frames.run(() => this.services?.connections.closed(socket, code));
  }

  override webSocketError(socket: WebSocket): Promise<void> {
    return this.webSocketClose(socket);
  }

  override alarm(): void {
    this.nextAlarm.forget();
    try {
      this.open()?.engine.onAlarm();
    } catch (fault) {
      // The storage cannot be opened, perhaps until the relay is upgraded. Its jobs will need an alarm then.
      logFault("the alarm", fault, this.ctx.id.name);
      this.nextAlarm.ringBy(Date.now() + 60_000);
    }
  }

  /** Every call from outside begins here. Returns null, and writes nothing, if there is no such agent. */
  private open(requests: number = 1): Services | null {
    if (!this.services && this.exists()) {
      migrate(this.ctx.storage);
      this.services = this.createServices();
    }
    this.services?.pool.newInvocation();
    this.services?.usage.countRequests(requests);
    return this.services;
  }

  private createServices(): Services {
    const services: Services = createServices(this.ctx, this.env, this.nextAlarm, () => describeAgent(services));
    return services;
  }

  private require(agent: string): Services {
    const services = this.open();
    if (!services) throw notFound("agent", agent);
    return services;
  }

  private commit<T>(work: (services: Services) => T): T | undefined {
    const services = this.open();
    return services?.engine.commit(() => work(services));
  }

  private commitIfItCan(work: () => void = () => {}): void {
    try {
      this.commit(work);
    } catch {
      // The storage is failing. The next commit that works does what is due.
    }
  }

  /** Makes the tables and the agent in one transaction, so that bad settings leave nothing behind. */
  private initializeAgent(initialize: (services: Services) => void): void {
    const services = this.createServices();
    this.ctx.storage.transactionSync(() => {
      migrate(this.ctx.storage);
      services.engine.commit(() => services.changes.as(undefined, () => initialize(services)));
    });
    this.services = services;
  }

  private async destroy(agent: string): Promise<{ id: string; deleted: true }> {
    const { engine, sockets } = this.require(agent);
    engine.stop();
    for (const peer of sockets.all()) sockets.close(peer, CLOSE.revoked, "The agent was deleted");
    this.services = null;
    this.nextAlarm.forget();
    forgetFaults(this.ctx.id);
    await this.ctx.storage.deleteAll();
    return { id: agent, deleted: true };
  }
}
