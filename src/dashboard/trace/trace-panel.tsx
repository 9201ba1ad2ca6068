// The story of the event whose id is in the search box.
import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef } from "preact/hooks";
import { batchOf, neverArrived, storyOf, storyOfAccount } from "../../client/story";
import { isFound } from "../../client/trace";
import type { Trace } from "../../protocol/schemas/trace";
import { dayAndClock, messageOf } from "../format";
import { pollCount } from "../state/pulse";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { useStore } from "../state/store";
import { Button } from "../ui/button";
import { Notice } from "../ui/notice";
import { wording } from "../wording";
import { Members } from "./members";
import { deliveryHref, Steps } from "./steps";
import { LONGEST_ID, looksLikeId, Tracer } from "./tracer";

interface PanelProps {
  id: string;
  /** What the search for text has found. Under other filters, an empty list says nothing about the text. */
  list: "loading" | "rows" | "empty" | "narrowed";
}

export function TracePanel({ id, list }: PanelProps): VNode | null {
  const { client } = useSession();
  const tracer = useMemo(() => new Tracer(client, id), [client, id]);
  const { trace, isAsked, step, error } = useStore(tracer);
  useLayoutEffect(() => {
    void tracer.glance();
    const unsubscribe = pollCount.subscribe(() => tracer.refresh());
    return () => {
      unsubscribe();
      tracer.stop();
    };
  }, [tracer]);
  // The first row of an empty list may be the event, which has come or been recovered since.
  const before = useRef(list);
  useEffect(() => {
    if (before.current === "empty" && list === "rows") void tracer.glance();
    before.current = list;
  }, [list]);

  const found = trace && isFound(trace) ? trace : undefined;
  const isMissing = trace && !found && !trace.next && (isAsked || (list === "empty" && looksLikeId(id)));
  const mayBeId = looksLikeId(id) || isAsked || (list === "empty" && id.length <= LONGEST_ID);
  const offer = step ? (
    <p class="trace-offer" role="status">
      Looking through history, step {step}…
      <Button label="Stop" look="quiet" onClick={() => tracer.stop()} />
    </p>
  ) : trace?.next && (found || mayBeId) ? (
    <p class="trace-offer">
      {found ? "Older events may have this id too." : "No recent event has this as its id."}
      <Button label="Look further back" look="quiet" onClick={() => tracer.search()} />
    </p>
  ) : (
    !found &&
    (isMissing || (mayBeId && list === "empty")) && (
      <p class="trace-offer">
        <Button label={isMissing ? "Look again" : "Trace it as an id"} onClick={() => tracer.search()} />
      </p>
    )
  );
  const failure = error && (found || mayBeId) && <Notice tone="bad">The trace failed. {messageOf(error)}</Notice>;
  if (!found && !isMissing && !offer && !failure) return null;
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, and may hold no link
    <section class={`trace ${found || isMissing ? "told" : ""}`} aria-label="Trace" tabIndex={0}>
      {found && <Found trace={found} id={id} />}
      {isMissing && <Missing trace={trace} />}
      {(found || isMissing) && trace?.warning && !batchOf(trace, id) && (
        <Notice tone="warn">{wording.fromRelay(trace.warning)}</Notice>
      )}
      {failure}
      {offer}
    </section>
  );
}

function Found({ trace, id }: { trace: Trace; id: string }): VNode {
  const { may } = useSession();
  const batch = batchOf(trace, id);
  const links = new Map(trace.deliveries.map((one) => [one.id, deliveryHref(one.id)]));
  for (const { id: rejection, webhook } of may("listWebhooks") ? trace.rejections : [])
    links.set(rejection, href({ page: "webhooks", id: webhook, query: { rejection } }));
  return (
    <>
      <h2>What became of this {batch ? "batch" : "event"}</h2>
      <Steps steps={batch ? storyOfAccount(batch.delivery, batch.account) : storyOf(trace)} links={links} />
      {batch && <Members ids={batch.ids} />}
    </>
  );
}

function Missing({ trace }: { trace: Trace }): VNode {
  return (
    <>
      <h2>No event has this id</h2>
      <p>
        {wording.forCustomer
          ? `We have had none for you since ${dayAndClock(trace.since.deliveries)}. An earlier one may have been removed.`
          : neverArrived(trace, dayAndClock)}
      </p>
    </>
  );
}
