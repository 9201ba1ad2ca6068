import { DurableObject } from "cloudflare:workers";
import type { Env } from "../contract/env";
import { errorResponse, type Result, toResult } from "../contract/result";
import { BodyBudget } from "../http/bodies";
import { notFound } from "../protocol/errors";
import { logFault } from "../runtime/log";
import type { Bucket } from "../runtime/token-bucket";
import { type Arrival, type Outcome, storeArrival } from "./arrivals";
import { type Opening, openSocket, readFrame, socketClosed } from "./connections";
import { Engine } from "./engine";
import { GroupCommit } from "./group-commit";
import { bodyResponse } from "./history";
import { type MailboxOperation, runOperation } from "./operations";
import { foundAgent } from "./operations/agents";
import { takeSecret } from "./operations/webhooks";
import { type Refusal, recordRefusal, refusalAllowance } from "./rejections";
import { countRepeats } from "./storage/ledger";
import type { TokenRecord, WebhookRecord } from "./storage/records";
import { migrate, storedVersion } from "./storage/schema";
import { Store } from "./storage/store";
import { NEVER } from "./storage/tally";

export type Errand = { agent: string } & ({ body: string } | { socket: Opening; subprotocol: boolean });

const largeBodies: BodyBudget = new BodyBudget();

/** One agent's webhooks, tokens, deliveries, consumers and sockets. This class is only its door. */
export class Mailbox extends DurableObject<Env> {
  private engine: Engine | null = null;
  private alarmAtStart: number = NEVER;
  private readonly allowances: Map<string, Bucket> = new Map();
  private readonly arrivals: GroupCommit<[Arrival, Uint8Array], Outcome> = new GroupCommit((batch) => {
    const engine = this.open();
    if (!engine) return batch.map(() => ({ outcome: "stale" }));
    return engine.turn(() => batch.map(([arrival, body]) => storeArrival(engine.store, arrival, body)));
  });

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    ctx.setWebSocketAutoResponse(new WebSocketRequestResponsePair("ping", "pong"));
    ctx.blockConcurrencyWhile(async () => {
      this.alarmAtStart = (await ctx.storage.getAlarm()) ?? NEVER;
    });
  }

  /**
   * The one call on a sender's path. Its answer leaves only once the event is on disk.
   * It takes an `Arrival` and gives an `Outcome`, both as JSON, which RPC carries faster than objects.
   */
  async accept(json: string, body: Uint8Array | ReadableStream<Uint8Array>): Promise<string> {
    const arrival = JSON.parse(json) as Arrival;
    const store = (bytes: Uint8Array): Promise<Outcome> => {
      if (bytes.length !== arrival.size) throw new Error("The body was cut short on its way to the mailbox.");
      return this.arrivals.add([arrival, bytes]);
    };
    const { size } = arrival;
    return JSON.stringify(
      await (body instanceof Uint8Array ? store(body) : largeBodies.read({ body, declared: size, limit: size }, store)),
    );
  }

  /** Null when there is no such agent. */
  webhooks(): Promise<Result<WebhookRecord[] | null>> {
    return toResult(() => this.open()?.store.webhooks.all() ?? null);
  }

  refuse(refusal: Refusal): void {
    // Every isolate has an allowance of its own, so the mailbox keeps one for them all.
    if (!this.allowances.has(refusal.webhook)) this.allowances.set(refusal.webhook, refusalAllowance());
    if (this.allowances.get(refusal.webhook)?.take(Date.now())) this.change((store) => recordRefusal(store, refusal));
  }

  /** Repeats that the Worker answered from KV, by key. */
  noteRepeats(repeats: [string, number][]): void {
    this.change((store) => {
      for (const [key, count] of repeats) countRepeats(store, key, count);
    });
  }

  /** A key that a provider handed over in a handshake. False if the webhook has changed since `revision`. */
  takeSecret(webhook: string, revision: string, secret: string): boolean {
    return this.change((store) => takeSecret(store, webhook, revision, secret)) ?? false;
  }

  /** Null when there is no such agent. */
  authenticate(hash: string): Promise<Result<{ token?: TokenRecord } | null>> {
    return toResult(() => {
      const tokens = this.open()?.store.tokens.all();
      return tokens ? { token: tokens.find((token) => token.hash === hash) } : null;
    });
  }

  exists(): boolean {
    return storedVersion(this.ctx.storage.sql) > 0;
  }

  /** A management call, with its input checked already. `origin` is where senders reach the relay. */
  run(agent: string, name: MailboxOperation | "deleteAgent", input: object, origin: string): Promise<Result<unknown>> {
    return toResult(() => {
      if (name === "deleteAgent") return this.destroy(agent);
      const founded = !this.exists() && foundAgent(this.ctx.storage, this.env, name, input);
      return runOperation(this.require(agent), name, input, { origin, founded });
    });
  }

  /** What RPC cannot carry well: a socket, or a body as a stream. Only the Worker calls this, after checking the token. */
  override async fetch(request: Request): Promise<Response> {
    const errand = JSON.parse(decodeURIComponent(request.headers.get("x-errand") as string)) as Errand;
    const result = await toResult(() => {
      const engine = this.require(errand.agent);
      return "body" in errand
        ? bodyResponse(engine.store, errand.body)
        : openSocket(engine, errand.socket, errand.subprotocol);
    });
    return "refusal" in result ? errorResponse(result.refusal) : result.value;
  }

  override async webSocketMessage(socket: WebSocket, message: string | ArrayBuffer): Promise<void> {
    const engine = this.open();
    if (engine) await readFrame(engine, socket, message);
  }

  override webSocketClose(socket: WebSocket, code: number = 1006): void {
    const engine = this.open();
    if (engine) socketClosed(engine, socket, code);
  }

  override webSocketError(socket: WebSocket): void {
    this.webSocketClose(socket);
  }

  override async alarm(): Promise<void> {
    try {
      this.open()?.onAlarm();
    } catch (fault) {
      // The storage cannot be opened, perhaps until the relay is upgraded. Its jobs still need an alarm then.
      logFault(this.env, "the alarm", fault);
      await this.ctx.storage.setAlarm(Date.now() + 60_000);
    }
  }

  /** Every call from outside begins here. Null when there is no such agent, for which nothing is written. */
  private open(): Engine | null {
    if (!this.engine && this.exists()) {
      migrate(this.ctx.storage);
      this.engine = new Engine(this.ctx, new Store(this.ctx.storage, this.env), this.alarmAtStart);
    }
    this.engine?.outbound.newInvocation();
    return this.engine;
  }

  private require(agent: string): Engine {
    const engine = this.open();
    if (!engine) throw notFound("agent", agent);
    return engine;
  }

  private change<T>(work: (store: Store) => T): T | undefined {
    const engine = this.open();
    return engine?.turn(() => work(engine.store));
  }

  private async destroy(agent: string): Promise<{ id: string; deleted: true }> {
    this.require(agent).stop();
    this.engine = null;
    this.alarmAtStart = NEVER;
    await this.ctx.storage.deleteAll();
    return { id: agent, deleted: true };
  }
}
