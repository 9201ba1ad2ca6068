import type { VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import { deliveryCondition } from "../../client/condition";
import { NEXT } from "../../client/story";
import { WAITS } from "../../protocol/limits";
import type { Attempt, Delivery } from "../../protocol/schemas/deliveries";
import type { Account, TracedDelivery } from "../../protocol/schemas/trace";
import { LongText } from "../body/long-text";
import { count, counted } from "../format";
import { refreshSoon } from "../state/pulse";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import type { Tone } from "../ui/layout";
import { Span, Time } from "../ui/time";
import { wording } from "../wording";
import { AccountNotes } from "./account";
import { Status } from "./status";

const SHOWN_AT_FIRST = 4;
const DAY_MS = 86_400_000;
const URGENCY: string[] = ["failed", "retrying", "pending", "snoozed", "delivered"];

const OUTCOMES: Record<Attempt["outcome"], [Tone, string]> = {
  running: ["warn", "In progress"],
  delivered: ["good", "Delivered"],
  failed: ["bad", "Failed"],
  timeout: ["bad", "Timed out"],
  dropped: ["idle", "Connection dropped"],
  expired: ["bad", "Expired"],
  snoozed: ["idle", "Snoozed"],
};

export function Attempts({ delivery }: { delivery: TracedDelivery }): VNode {
  const { id, webhook, consumers, attempts, accounts } = delivery;
  const [showsSkipped, setShowsSkipped] = useState(false);
  const skipped = webhook === WAITS ? [] : accounts.filter((account) => !consumers.some(sameConsumerAs(account)));
  const foldsSkipped = !showsSkipped && skipped.length > SHOWN_AT_FIRST;
  return (
    <section class="part" aria-label="Attempts">
      <h3>Attempts</h3>
      {consumers.length === 0 && webhook === WAITS && (
        <p class="muted">It came to a wait’s own URL, so it went to that wait alone.</p>
      )}
      {consumers.length === 0 && webhook !== WAITS && (
        <p class="muted">No {wording.consumer} has it. It is kept, and can be replayed.</p>
      )}
      {consumers
        .toSorted((a, b) => URGENCY.indexOf(deliveryCondition(a)) - URGENCY.indexOf(deliveryCondition(b)))
        .map((job) => (
          <Job
            key={`${job.consumer} ${job.deleted}`}
            {...job}
            id={id}
            account={accounts.find(sameConsumerAs(job))}
            attempts={attempts.filter(sameConsumerAs(job)).reverse()}
          />
        ))}
      {foldsSkipped ? (
        <Button
          label={`Show the ${count(skipped.length)} ${wording.consumers} that skipped it`}
          look="quiet"
          onClick={() => setShowsSkipped(true)}
        />
      ) : (
        skipped.map((account) => (
          <div key={account.consumer} class="job">
            <header>
              <ConsumerName {...account} />
              <Status of={{ status: account.status, retrying: false }} />
            </header>
            <AccountNotes id={id} account={account} />
          </div>
        ))
      )}
    </section>
  );
}

type Named = Pick<Delivery["consumers"][number], "consumer" | "deleted" | "formerUrl">;

function sameConsumerAs(one: Named): (other: Named) => boolean {
  return (other) => one.consumer === other.consumer && one.deleted === other.deleted;
}

function ConsumerName({ consumer, deleted, formerUrl }: Named): VNode {
  return useSession().may("listConsumers") && !deleted ? (
    <a href={href({ page: wording.consumers, id: consumer })}>{wording.nameOf(consumer)}</a>
  ) : (
    <strong>{wording.nameOf(consumer, formerUrl)}</strong>
  );
}

/** One consumer's attempts, newest first. */
function Job({
  consumer,
  deleted,
  formerUrl,
  status,
  retrying,
  snoozed,
  nextAttemptAt,
  attempts,
  id,
  account,
}: Delivery["consumers"][number] & { id: string; attempts: Attempt[]; account?: Account }): VNode {
  const [showsAll, setShowsAll] = useState(false);
  useEffect(() => {
    const timer = nextAttemptAt && setTimeout(refreshSoon, Math.min(DAY_MS, Date.parse(nextAttemptAt) - Date.now()));
    return () => clearTimeout(timer || undefined);
  }, [nextAttemptAt]);
  const hidden = showsAll ? 0 : Math.max(0, attempts.length - SHOWN_AT_FIRST);
  const waitsFor = account?.next?.waitsFor;
  // A retry and a snooze are told by their time, and a running attempt by its row.
  const isTimed = nextAttemptAt && (!waitsFor || waitsFor === "retry" || waitsFor === "snooze");
  const next = waitsFor && !isTimed && waitsFor !== "answer" && wording.fromRelay(NEXT[waitsFor]);
  return (
    <div class="job">
      <header>
        <ConsumerName consumer={consumer} deleted={deleted} formerUrl={formerUrl} />
        <span class="muted">
          {deleted && "Deleted since"}
          {next}
          {isTimed && snoozed && (
            <>
              Put off until <Time at={nextAttemptAt} />
            </>
          )}
          {isTimed && !snoozed && (
            <>
              Next attempt in <Span at={nextAttemptAt} ahead />
            </>
          )}
        </span>
        <Status of={{ status, retrying, snoozed }} />
      </header>
      {account && <AccountNotes id={id} account={account} />}
      {attempts.slice(0, attempts.length - hidden).map((attempt, index) => (
        <AttemptRow key={attempt.id} attempt={attempt} isLatest={index === 0} />
      ))}
      {hidden > 0 && (
        <Button label={`Show ${counted(hidden, "earlier attempt")}`} look="quiet" onClick={() => setShowsAll(true)} />
      )}
    </div>
  );
}

function AttemptRow({ attempt, isLatest }: { attempt: Attempt; isLatest: boolean }): VNode {
  const { number, replay, outcome, statusCode, latencyMs, at, response } = attempt;
  const error = attempt.error === `HTTP ${statusCode}` ? null : attempt.error;
  const [tone, name] = OUTCOMES[outcome];
  return (
    <details class="attempt" open={isLatest && tone === "bad"}>
      <summary>
        <span class="muted">#{number}</span>
        <span class={`dotted ${tone}`}>
          {name} {statusCode && <code>{statusCode}</code>}
          {replay && <span class="muted"> (replay)</span>}
        </span>
        <span class="muted">{latencyMs !== null && `${count(latencyMs)} ms`}</span>
        <Time at={at} />
      </summary>
      {error && (
        <p>
          <LongText text={wording.fromRelay(error)} />
        </p>
      )}
      {response && (
        <pre>
          <LongText text={response} />
        </pre>
      )}
      {!error && !response && <p class="muted">{outcome === "running" ? "No answer yet." : "No response body."}</p>}
    </details>
  );
}
