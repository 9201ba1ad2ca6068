import { DurableObject } from "cloudflare:workers";
import { CONNECTIONS_PER_OBJECT, type EgressApi, type Outgoing, type Reply } from "./contract/egress";
import type { Env } from "./contract/env";
import { send } from "./http/send";

/** Makes HTTP requests for a mailbox that has used its own six connections. It stores nothing: leases stay in the mailbox. */
export class Egress extends DurableObject<Env> implements EgressApi {
  private readonly inFlight: Set<Promise<Reply>> = new Set();

  async send(request: Outgoing, timeoutMs: number): Promise<Reply> {
    // A mailbox sends at most six at once, but one that has restarted does not know of its earlier requests.
    while (this.inFlight.size >= CONNECTIONS_PER_OBJECT) await Promise.race(this.inFlight);
    const reply: Promise<Reply> = send(request, timeoutMs).finally(() => this.inFlight.delete(reply));
    this.inFlight.add(reply);
    return reply;
  }
}
