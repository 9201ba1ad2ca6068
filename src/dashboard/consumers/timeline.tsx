import type { VNode } from "preact";
import { disableRules, type Policy } from "../../protocol/policy";
import { formatDuration, runsOf } from "../../protocol/time";
import { counted, percent, roughly } from "../format";
import { wording } from "../wording";

/** A policy's attempts, each at its time after the first. A run of equal waits is one step. */
export function Timeline({ policy }: { policy: Policy }): VNode {
  const { delaysMs, timeoutMs, jitter, retryOn, disableOn } = policy;
  const span = (ms: number): string => (ms < 60_000 ? formatDuration(ms) : roughly(ms));
  let attempt = 1;
  let elapsed = 0;
  const steps = runsOf(delaysMs).map(({ ms, times }) => {
    const from = attempt + 1;
    attempt += times;
    elapsed += ms * times;
    return (
      <li key={from}>
        <span class="wait">{times > 1 ? `${span(ms)} × ${times}` : span(ms)}</span>
        <span class="stop">{times > 1 ? `${from}–${attempt}` : from}</span>
        <span class="elapsed">{span(elapsed)}</span>
      </li>
    );
  });
  const rules = disableRules(disableOn);
  return (
    <div class="timeline">
      <ol aria-label="Attempts: the wait before each, its number, and the time since the first">
        <li>
          <span class="stop">1</span>
          <span class="elapsed">start</span>
        </li>
        {steps}
      </ol>
      <p>
        <strong>
          {counted(attempt, "attempt")}
          {elapsed > 0 && ` over ${span(elapsed)}`}.
        </strong>{" "}
        Each may take {formatDuration(timeoutMs)}.
        {attempt > 1 &&
          (retryOn === "any"
            ? " Any failure is retried."
            : " Only 5xx, 408, 429, network faults and timeouts are retried.")}
        {attempt > 1 && jitter > 0 && ` Waits vary by ${percent(jitter)}%.`}
        {rules.length > 0 && wording.fromRelay(` The endpoint is disabled ${rules.join(", or ")}.`)}
      </p>
    </div>
  );
}
