import { DurableObject } from "cloudflare:workers";
import { CONNECTIONS_PER_OBJECT, type EgressApi, type Outgoing, type Reply } from "./contract/egress";
import type { Env } from "./contract/env";
import { outgoingBytes } from "./http/outgoing-bytes";
import { noReply, send } from "./http/send";
import { randomId } from "./runtime/random";

/** Makes HTTP requests for a mailbox that has used its own six connections. It stores nothing: leases stay in the mailbox. */
export class Egress extends DurableObject<Env> implements EgressApi {
  private readonly inFlight = new Set<Promise<Reply>>();

  async send(request: Outgoing, timeoutMs: number): Promise<Reply> {
    if (request.ticket && outgoingBytes.has(request.ticket)) return this.sendInTurn(request, timeoutMs);
    const ticket = { owner: this.ctx.id.toString(), bytes: request.body.length, until: Date.now() + timeoutMs };
    if (!outgoingBytes.hasRoom(ticket.owner, ticket.bytes))
      return { ...noReply("The relay had too many large requests in flight"), lost: true, unsent: true };
    const id = randomId(12);
    outgoingBytes.hold(id, ticket);
    return this.sendInTurn(request, timeoutMs).finally(() => outgoingBytes.release(id));
  }

  private async sendInTurn(request: Outgoing, timeoutMs: number): Promise<Reply> {
    // A mailbox sends at most six at once, but one that has restarted does not know of its earlier requests.
    while (this.inFlight.size >= CONNECTIONS_PER_OBJECT) await Promise.race(this.inFlight);
    const reply: Promise<Reply> = send(request, timeoutMs).finally(() => this.inFlight.delete(reply));
    this.inFlight.add(reply);
    return reply;
  }
}
