// Who is there to take events, as the transports know it.
import type { Clock } from "../storage/clock";
import type { ConsumerRecord } from "../storage/consumers";
import type { Endpoints } from "./http/endpoints";
import { PULLERS } from "./sockets/pulls";
import type { Sockets } from "./sockets/sockets";

export class Presence {
  constructor(private readonly deps: { clock: Clock; sockets: Sockets; endpoints: Endpoints }) {}

  /** Whether this holder of leases still exists. */
  readonly isPresent = (holder: string): boolean =>
    holder === PULLERS || holder === this.deps.endpoints.holder || this.deps.sockets.has(holder);

  /** Whether something would take the consumer's next event now. */
  isOnline(consumer: ConsumerRecord): boolean {
    const { endpoints, sockets } = this.deps;
    return consumer.enabled && (consumer.endpoint ? endpoints.isUp(consumer) : sockets.of(consumer.key).length > 0);
  }

  /** Closes a socket that has shown no sign of life since `time`. Returns true if it did. */
  closeIfSilent(holder: string, time: number): boolean {
    return this.deps.sockets.closeIfSilent(holder, time, this.deps.clock.now);
  }
}
