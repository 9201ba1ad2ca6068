// Telling whether an arrival repeats a stored event. A repeat that says something else is a conflict: it is answered as a
// duplicate too, but kept, so that the owner can accept it.

import { dedupeKey } from "../../contract/arrival";
import type { Arrival, Outcome, Stored } from "../../contract/mailbox";
import type { Budget } from "../queue/budget";
import type { Activity } from "../storage/activity";
import type { Clock } from "../storage/clock";
import type { DedupeIndex } from "../storage/dedupe-index";
import type { Deliveries, DeliveryRow } from "../storage/deliveries";
import { fingerprintOf, gistOf, haveSameType } from "../storage/gist";
import { seqOfId } from "../storage/ids";
import type { Quota } from "./quota";
import type { Rejections } from "./rejections";

interface Dependencies {
  clock: Clock;
  dedupe: DedupeIndex;
  deliveries: Deliveries;
  activity: Activity;
  rejections: Rejections;
  quota: Quota;
}

export class Repeats {
  constructor(private readonly deps: Dependencies) {}

  /** Those of the arrivals that need no `outcomeOf`, if they are stored in this order. One lookup serves them all. */
  surelyNew(arrivals: Arrival[]): Set<Arrival> {
    const seen = this.deps.dedupe.knownOf(arrivals.map(({ key }) => key));
    const found = new Set<Arrival>();
    for (const arrival of arrivals) {
      if (!seen.has(arrival.key) && !arrival.formerKey) found.add(arrival);
      seen.add(arrival.key);
    }
    return found;
  }

  /** Returns undefined for a new event. A repeat is counted. */
  outcomeOf(arrival: Arrival, body: Uint8Array, budget: Budget): Outcome | undefined {
    const { dedupe, deliveries, rejections, quota } = this.deps;
    const id = dedupe.lookUp(arrival.key);
    if (id === undefined)
      return arrival.formerKey ? this.underFormerKey(arrival, arrival.formerKey, body, budget) : undefined;
    // The same nonce means that the Worker repeated its call, and not that the sender repeated the event.
    if (id.endsWith(arrival.nonce)) return { outcome: "stored", id };

    const isSame = id ? this.isSameAsStored(id, arrival, body, budget) : this.isSameAsRemoved(arrival, body);
    if (isSame) return this.duplicate(arrival.key, id);

    // Once accepted, a conflict is stored under this key, and its own repeats are plain duplicates.
    const key = dedupeKey(arrival.key, gistOf(arrival, [body]));
    const accepted = dedupe.lookUp(key);
    if (accepted !== undefined) return this.duplicate(key, accepted);
    if (!rejections.keepConflict({ ...arrival, key, body }, id, (bytes) => quota.fits(bytes)))
      return { outcome: "full" };
    deliveries.addConflicts(arrival.key, 1);
    return { ...this.duplicate(arrival.key, id), isConflict: true };
  }

  count(key: string, repeats: number): void {
    const { clock, deliveries, activity } = this.deps;
    deliveries.addRepeats(key, repeats, clock.now);
    activity.count("duplicate", repeats);
  }

  private duplicate(key: string, id: string): Stored {
    this.count(key, 1);
    return { outcome: "duplicate", id };
  }

  /** Distinct events could share a former key, so only one that is known to be the same is a repeat. */
  private underFormerKey(arrival: Arrival, key: string, body: Uint8Array, budget: Budget): Stored | undefined {
    const id = this.deps.dedupe.lookUp(key);
    return id && this.isSameAsStored(id, arrival, body, budget) ? this.duplicate(key, id) : undefined;
  }

  private isSameAsStored(id: string, arrival: Arrival, body: Uint8Array, budget: Budget): boolean {
    const { deliveries } = this.deps;
    const earlier = deliveries.get(seqOfId(id) as number) as DeliveryRow;
    budget.spendBytes(earlier.size);
    if (arrival.retriesDiffer) return earlier.eventType === arrival.eventType;
    return gistOf(earlier, deliveries.parts(earlier)) === gistOf(arrival, [body]);
  }

  private isSameAsRemoved(arrival: Arrival, body: Uint8Array): boolean {
    const earlier = this.deps.dedupe.fingerprintOf(arrival.key);
    if (earlier === null) return true;
    const own = fingerprintOf(arrival, [body]);
    return arrival.retriesDiffer ? haveSameType(earlier, own) : earlier === own;
  }
}
