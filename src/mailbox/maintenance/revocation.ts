import type { TokenRecord } from "../../contract/mailbox";
import type { MadeByToken } from "../../protocol/schemas/tokens";
import { CLOSE } from "../../protocol/socket";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { Clock } from "../storage/clock";
import { type ConsumerRecord, type Consumers, makerOf } from "../storage/consumers";
import { isLive, type Tokens } from "../storage/settings";
import type { Signals } from "../storage/signals";
import type { WaitRow, WaitTable } from "../storage/waits";
import type { Waits } from "../waits/waits";
import type { BackfillRecord, Backfills } from "./backfills";
import type { ConsumerRemoval } from "./consumer-removal";
import type { Task } from "./scheduler";
import type { Subscriptions } from "./subscriptions";

interface Dependencies {
  clock: Clock;
  tokens: Tokens;
  sockets: Sockets;
  subscriptions: Subscriptions;
  consumers: Consumers;
  backfills: Backfills;
  removal: ConsumerRemoval;
  signals: Signals;
  waitTable: WaitTable;
  waits: Waits;
}

/** Ends a token and all that it has made or has open, when its owner says so or when it expires. */
export class Revocation implements Task {
  readonly name = "removing an expired token";

  constructor(private readonly deps: Dependencies) {
    deps.signals.consumerDeleted.listen(({ id }) => this.unbind(id));
  }

  revoke(token: TokenRecord, reason: string = "The token was revoked"): void {
    const { tokens, sockets, subscriptions, backfills, removal } = this.deps;
    for (const peer of sockets.all()) if (peer.token === token.id) sockets.close(peer, CLOSE.revoked, reason);
    const made = this.madeBy(token);
    for (const other of made.tokens) this.revoke(other, "The token that made this one has ended");
    for (const backfill of made.backfills) backfills.cancel(backfill);
    for (const wait of made.waits) this.deps.waits.delete(wait);
    // A copy goes with its original, so the consumers are looked up afresh each time.
    for (let next = made.consumers[0]; next; next = this.madeBy(token).consumers[0]) {
      if (next.endpoint) subscriptions.terminate(next);
      else removal.start(next);
    }
    tokens.delete(token);
    // Links and grants end by themselves all the time.
    if (!token.isLink && !token.grant && !isLive(token, this.deps.clock.now)) tokens.keepExpired(token);
  }

  /** A link lasts for one visit, and a recovery that the customer started then may take longer. */
  expire(token: TokenRecord, reason: string = "The token has expired"): void {
    if (token.scope === "portal")
      for (const backfill of this.madeBy(token).backfills) this.deps.backfills.handOver(backfill, token.madeBy);
    this.revoke(token, reason);
  }

  /** What revoking the token ends beside it, however indirectly. */
  endingWith(token: TokenRecord, keepsTokens: boolean = false): MadeByToken[] {
    const { tokens, consumers, backfills, waits } = this.madeBy(token);
    return [
      ...(keepsTokens ? [] : tokens).flatMap((made): MadeByToken[] => [
        { kind: made.grant ? "grant" : "token", id: made.id, name: made.name },
        ...this.endingWith(made),
      ]),
      ...consumers.map(
        ({ id, endpoint }) => ({ kind: endpoint ? "subscription" : "ephemeral consumer", id, name: null }) as const,
      ),
      ...backfills.map(({ id }) => ({ kind: "backfill", id, name: null }) as const),
      ...waits.map(({ id }) => ({ kind: "wait", id, name: null }) as const),
    ];
  }

  /** The tokens and grants that this token made pass to its own maker, and so outlast it. */
  handOverTokensOf(token: TokenRecord): void {
    for (const made of this.madeBy(token).tokens) this.deps.tokens.put({ ...made, madeBy: token.madeBy });
  }

  boundTo(consumer: string): TokenRecord[] {
    return this.deps.tokens.all().filter(({ consumers }) => consumers?.includes(consumer));
  }

  /** A later consumer with a deleted one's id is another's, so nothing stays bound to that id. */
  private unbind(consumer: string): void {
    const { tokens, backfills } = this.deps;
    for (const token of this.boundTo(consumer))
      tokens.put({ ...token, consumers: token.consumers?.filter((id) => id !== consumer) });
    backfills.unbind(consumer);
  }

  dueAt(): number {
    return this.deps.tokens.nextExpiry;
  }

  step(): void {
    const { clock, tokens } = this.deps;
    for (const token of tokens.all()) if (tokens.get(token.id) && !isLive(token, clock.now)) this.expire(token);
  }

  private madeBy({ id }: TokenRecord): {
    tokens: TokenRecord[];
    consumers: ConsumerRecord[];
    backfills: BackfillRecord[];
    waits: WaitRow[];
  } {
    const { tokens, consumers, backfills } = this.deps;
    return {
      tokens: tokens.all().filter(({ madeBy }) => madeBy === id),
      consumers: consumers.live().filter((consumer) => makerOf(consumer) === id),
      backfills: backfills.list(false).filter(({ madeBy }) => madeBy === id),
      waits: this.deps.waitTable.liveOf(id),
    };
  }
}
