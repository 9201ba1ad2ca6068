// Published events that do not come one by one: those of a bulk call, and that of a broadcast.
import type { Arrival, Offered, Outcome, OwnEvent } from "../../contract/mailbox";
import type { Engine } from "../engine";
import { BATCH_ROWS } from "../intake/arrivals";
import { Budget } from "../queue/budget";
import { route } from "../queue/routing";
import { nextSeq } from "../storage/ids";
import type { Uses } from "./types";

type Context = Uses<"clock" | "dedupe" | "deliveries" | "arrivals" | "consumers" | "subjects" | "waitingRoom"> & {
  engine: Engine;
};

/** Stores no new event behind one that found no room, so that sending the refused ones again keeps their order. */
export async function storeInOrder(context: Context, list: Arrival[], bodies: Uint8Array): Promise<Outcome[]> {
  const { engine, dedupe, arrivals, waitingRoom } = context;
  let end = 0;
  const events = list.map((arrival): OwnEvent => {
    end += arrival.size;
    return { arrival, body: bodies.subarray(end - arrival.size, end) };
  });
  if (end !== bodies.length) throw new Error("The bodies were cut short on their way to the mailbox.");

  const outcomes: Outcome[] = [];
  const storeRest = async (): Promise<Outcome> => {
    for (;;) {
      const some = engine.commit(() => storeUntilFull(context, events.slice(outcomes.length)));
      const last = some.at(-1) as Outcome;
      outcomes.push(...some.filter(({ outcome }) => outcome !== "full"));
      if (last.outcome === "full" || outcomes.length === events.length) return last;
      // Other senders get in between the commits of a call that makes very many jobs.
      await scheduler.wait(0);
    }
  };
  if ((await waitingRoom.admit(bodies.length, storeRest)).outcome !== "full") return outcomes;

  const behind = ({ arrival, body }: OwnEvent): Outcome =>
    dedupe.lookUp(arrival.key) === undefined ? { outcome: "full" } : arrivals.store(arrival, body, new Budget());
  return [...outcomes, { outcome: "full" }, ...engine.commit(() => events.slice(outcomes.length + 1).map(behind))];
}

function storeUntilFull({ arrivals }: Context, events: OwnEvent[]): Outcome[] {
  const budget = new Budget(BATCH_ROWS);
  const outcomes: Outcome[] = [];
  for (const { arrival, body } of events) {
    if (budget.isSpent || outcomes.at(-1)?.outcome === "full") break;
    outcomes.push(arrivals.store(arrival, body, budget));
  }
  return outcomes;
}

/** Stores the event only if an endpoint takes it. A disabled endpoint does, as it keeps its events. */
export function storeIfWanted(context: Context, arrival: Arrival, body: Uint8Array): Offered {
  const { engine, clock, dedupe, deliveries, arrivals, consumers, subjects } = context;
  const endpoints = consumers.live().filter(({ endpoint }) => endpoint && !endpoint.subscription);
  const isKnown = dedupe.lookUp(arrival.key) !== undefined;
  if (endpoints.length === 0 && !isKnown) return { outcome: "unwanted" };
  return engine.commit(() => {
    const budget = new Budget();
    const row = { ...arrival, id: arrival.nonce, seq: nextSeq(deliveries.lastSeq, clock.now), savedBytes: 0 };
    const subject = subjects.of(row, budget, { ...arrival, body });
    const isWanted = isKnown || endpoints.some((endpoint) => route(endpoint, subject));
    return isWanted ? arrivals.store(arrival, body, budget) : { outcome: "unwanted" };
  });
}
