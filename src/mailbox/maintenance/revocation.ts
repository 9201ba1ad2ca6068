import type { TokenRecord } from "../../contract/mailbox";
import { CLOSE } from "../../protocol/socket";
import type { Sockets } from "../dispatch/sockets/sockets";
import type { Clock } from "../storage/clock";
import { isLive, type Tokens } from "../storage/settings";
import type { Task } from "./scheduler";
import type { Subscriptions } from "./subscriptions";

interface Dependencies {
  clock: Clock;
  tokens: Tokens;
  sockets: Sockets;
  subscriptions: Subscriptions;
}

/** Ends a token and all that it has open, when its owner says so or when it expires. */
export class Revocation implements Task {
  readonly name: string = "removing an expired token";

  constructor(private readonly deps: Dependencies) {}

  revoke(token: TokenRecord, reason: string = "The token was revoked"): void {
    const { tokens, sockets, subscriptions } = this.deps;
    tokens.delete(token);
    subscriptions.endAllOf(token.id);
    for (const peer of sockets.all()) if (peer.token === token.id) sockets.close(peer, CLOSE.revoked, reason);
  }

  dueAt(): number {
    return this.deps.tokens.nextExpiry;
  }

  step(): void {
    const { clock, tokens } = this.deps;
    for (const token of tokens.all()) if (!isLive(token, clock.now)) this.revoke(token, "The token has expired");
  }
}
