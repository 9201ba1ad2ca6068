// Offers a broadcast's event to the mailboxes, a few in each alarm. A mailbox that has it already takes no second one.
import { type Env, isOnCloudflare } from "../contract/env";
import type { Offered } from "../contract/mailbox";
import { publishedEvent, stopOf } from "../contract/published";
import { type Result, unwrap } from "../contract/result";
import { mailboxOf } from "../contract/stubs";
import { RelayError } from "../protocol/errors";
import { forEachAtOnce } from "../runtime/at-once";
import { logFault } from "../runtime/log";
import { withTimeout } from "../runtime/timeout";
import type { Broadcasts, Reached, Running, Turn } from "./broadcasts";
import type { RelayNotices } from "./notices";

/** Each agent is one call, and an alarm may make 1,000. A lost call is retried in a later alarm. */
const AGENTS_PER_STEP = 100;
const AT_ONCE = 6;
/** Under `serve` all mailboxes share one thread, which reads other connections only when it has nothing else to do. */
const REST_MS = 2;
const ANSWER_MS = 5000;

export class Broadcaster {
  constructor(
    private readonly env: Env,
    private readonly broadcasts: Broadcasts,
    private readonly notices: RelayNotices,
  ) {}

  async step(): Promise<void> {
    const { broadcasts } = this;
    const sharesThread = !isOnCloudflare(this.env);
    const due = [broadcasts.retryTurns(AGENTS_PER_STEP), broadcasts.firstTurns(AGENTS_PER_STEP)];
    for (const { broadcast, turns, askedUpTo } of due.filter((one) => one !== undefined)) {
      const outcomes: [Turn, Reached][] = [];
      await forEachAtOnce(sharesThread ? 1 : AT_ONCE, turns, async (turn) => {
        outcomes.push([turn, await this.offer(broadcast, turn.id)]);
        if (sharesThread) await scheduler.wait(REST_MS);
      });
      broadcasts.record(broadcast, askedUpTo, outcomes);
      const text = broadcasts.warning();
      this.notices.setIncidents("_broadcasts", text ? [{ text }] : []);
    }
  }

  private async offer({ id, type, json, createdAt, origin, via, nonce }: Running, agent: string): Promise<Reached> {
    try {
      const route = { via: via ?? undefined, stop: stopOf(origin, agent), nonceSeed: `${nonce} ${agent}` };
      const { arrival, body } = publishedEvent({ id, type, json, createdAt, ...route });
      const answer = mailboxOf(this.env, agent).acceptIfWanted(arrival, body);
      const outcome = unwrap(await withTimeout<Result<Offered>>(ANSWER_MS, answer));
      if (outcome.outcome === "full") return { error: "Its mailbox is full." };
      if ("isConflict" in outcome)
        return { error: "It has an earlier event with this id and other data.", isFinal: true };
      return "id" in outcome ? "stored" : "skipped";
    } catch (fault) {
      if (fault instanceof RelayError) return { error: fault.message, isFinal: fault.status !== 502 };
      logFault("broadcasting", fault, agent);
      return { error: "Its mailbox did not answer." };
    }
  }
}
