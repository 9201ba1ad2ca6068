import type { ComponentChildren, VNode } from "preact";
import { safeLine } from "../../client/safe-text";
import type { Step } from "../../client/story";
import { href, route } from "../state/route";
import type { Tone } from "../ui/layout";
import { Time } from "../ui/time";
import { wording } from "../wording";

const TONES: Record<Step["tone"], Tone> = { good: "good", bad: "bad", waiting: "warn", plain: "idle" };

export function deliveryHref(id: string): string {
  return href({ page: wording.deliveries, id, query: route.value.query });
}

/** `links` has the address of each id that the steps may name. */
export function Steps({ steps, links }: { steps: Step[]; links: Map<string, string> }): VNode {
  return (
    <ol class="story">
      {steps.map(({ at, consumer, tone, text, quote }, index) => (
        <li key={index} class={`dotted ${TONES[tone]}`}>
          <p>
            {consumer && <strong>{wording.nameOf(consumer)}: </strong>}
            {linked(safeLine(wording.fromRelay(quote ? text.slice(0, -quote.length) : text)), links)}
            {quote && <code>{safeLine(quote)}</code>}
          </p>
          {at && <Time at={at} />}
        </li>
      ))}
    </ol>
  );
}

function linked(text: string, links: Map<string, string>): ComponentChildren {
  return text
    .split(/\b((?:whd|rej)_\w+)/)
    .map((part) => (links.has(part) ? <a href={links.get(part)}>{part}</a> : part));
}
