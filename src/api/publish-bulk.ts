// Many published events in one call. Each has its own outcome, and each agent's go to its mailbox together.

import type { Outcome, OwnEvent } from "../contract/mailbox";
import { packEvents } from "../contract/published";
import { type Result, unwrap } from "../contract/result";
import { callMailbox } from "../contract/stubs";
import { handleFault } from "../http/faults";
import { forMailbox, receivedBody } from "../ingest/submit";
import { check } from "../protocol/check";
import { invalid, notFound, RelayError } from "../protocol/errors";
import { newEventId } from "../protocol/event-id";
import { ID_PATTERN } from "../protocol/limits";
import { type BulkResult, bulkEvent } from "../protocol/schemas/publishing";
import { forEachAtOnce } from "../runtime/at-once";
import { type Caller, checkOpens } from "./auth";
import type { ApiCall, ApiHandler } from "./context";
import { checkEventData } from "./event-schemas";
import { publishedFields, type Written } from "./input";
import { CONFLICT, eventOf, idempotencyKeyOf, viaIn } from "./publish";

const MAILBOXES_AT_ONCE = 25;
/** An invocation may call objects 1,000 times. Each of 500 agents needs one call, and all share these repeats. */
const REPEATS = 400;

type Placed = OwnEvent & { index: number };

export const publishEvents: ApiHandler<"publishEvents"> = async (call, input) => {
  const [key, via] = [idempotencyKeyOf(call.request), viaIn(call.request)];
  const results: BulkResult[] = [];
  const byAgent = new Map<string, Placed[]>();
  let warning: string | undefined;
  for (const [index, bytes] of (input.events as unknown as Uint8Array[]).entries()) {
    try {
      const event = check(bulkEvent, publishedFields(bytes, "event"));
      const agent = agentFor(call.caller as Caller, event.agent);
      const unchecked = await checkEventData(call, event.type, (event.data as Written).value);
      warning ??= unchecked;
      const id = event.id ?? (key && newEventId(`${index} ${key}`));
      const placed = { ...eventOf(call.origin, via, { ...event, agent, id }), index };
      if (!byAgent.get(agent)?.push(placed)) byAgent.set(agent, [placed]);
    } catch (error) {
      results[index] = refused(error);
    }
  }

  const repeats = { left: REPEATS };
  await forEachAtOnce(MAILBOXES_AT_ONCE, [...byAgent], async ([agent, events]) => {
    const outcomes = await store(call, agent, events, repeats);
    for (const [at, event] of events.entries())
      results[event.index] =
        outcomes instanceof RelayError ? refused(outcomes) : resultOf(event, outcomes[at] as Outcome);
  });
  return { results, warning };
};

function agentFor(caller: Caller, named: string | undefined): string {
  const agent = named ?? caller.agent;
  if (agent === null) throw invalid("agent", "is required");
  checkOpens(caller, agent);
  if (!ID_PATTERN.test(agent)) throw notFound("agent", agent);
  return agent;
}

async function store(
  { env, ctx }: ApiCall,
  agent: string,
  events: OwnEvent[],
  repeats: { left: number },
): Promise<Outcome[] | RelayError> {
  const { arrivals, bodies } = packEvents(events);
  let tries = 0;
  try {
    const answer = await callMailbox<Result<string>>(env, agent, async (mailbox) => {
      if (tries++ > 0 && repeats.left-- <= 0) throw new Error("Too many calls to mailboxes were lost.");
      return mailbox.acceptInOrder(agent, arrivals, forMailbox(bodies));
    });
    return JSON.parse(unwrap(answer)) as Outcome[];
  } catch (fault) {
    if (fault instanceof RelayError) return fault;
    return handleFault({ env, executionCtx: ctx }, fault, { route: "publishEvents", agent });
  }
}

function resultOf({ arrival }: OwnEvent, outcome: Outcome): BulkResult {
  try {
    if ("isConflict" in outcome) throw new RelayError(409, "id_conflict", CONFLICT);
    return receivedBody(arrival, outcome);
  } catch (error) {
    return refused(error);
  }
}

function refused(error: unknown): BulkResult {
  if (!(error instanceof RelayError)) throw error;
  return { received: false, error: { status: error.status, code: error.code, message: error.message } };
}
