// A virtual list: only the visible rows are rendered, so the cost does not grow with the list.

import type { ComponentChildren, VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { deliveryCondition } from "../../client/condition";
import { safeLine } from "../../client/safe-text";
import type { DeliverySummary } from "../../protocol/schemas/deliveries";
import { clock, count, day, sentence, size } from "../format";
import { Button } from "../ui/button";
import { wording } from "../wording";
import { positionOf } from "./rows";
import { isBestEffort, STATUS_TONES, sourceOf, statusText, typeOf } from "./status";

const ROW_PX = 36;
const SPARE_ROWS = 12;
const LOAD_AHEAD_ROWS = 60;
/** A consumer's own status, which colour alone would not give to everyone. */
const MARKS: Record<string, string> = { delivered: "✓", pending: "○", retrying: "↻", snoozed: "◷", failed: "✕" };
const STEPS: Record<string, number> = { ArrowDown: 1, ArrowUp: -1, PageDown: 15, PageUp: -15, Enter: 0 };

interface ListProps {
  rows: DeliverySummary[];
  selected: string;
  select: (id: string) => void;
  step: (by: number) => void;
  nearEnd: () => void;
  /** The content shown after the last row. */
  children: ComponentChildren;
}

export function DeliveryList({ rows, selected, select, step, nearEnd, children }: ListProps): VNode {
  const scroller = useRef<HTMLDivElement>(null);
  const [top, setTop] = useState(0);
  const [height, setHeight] = useState(innerHeight);
  const shownBefore = useRef(rows);
  const newestSeen = useRef("");
  if (top === 0) newestSeen.current = rows[0]?.id ?? "";
  const unseen = positionOf(rows, newestSeen.current);

  const scrollTo = (position: number): void => {
    const element = scroller.current as HTMLElement;
    element.scrollTop = position;
    setTop(element.scrollTop);
  };

  useEffect(() => {
    const onResize = (): void => setHeight(innerHeight);
    addEventListener("resize", onResize);
    return () => removeEventListener("resize", onResize);
  }, []);

  // Keeps the visible rows in place when new rows arrive above them.
  useLayoutEffect(() => {
    const { scrollTop } = scroller.current as HTMLElement;
    const index = Math.floor(scrollTop / ROW_PX);
    const anchor = shownBefore.current[index];
    shownBefore.current = rows;
    const moved = anchor && scrollTop > 0 ? positionOf(rows, anchor.id) - index : 0;
    if (moved !== 0) scrollTo(scrollTop + moved * ROW_PX);
  }, [rows]);

  useLayoutEffect(() => {
    const { scrollTop, clientHeight } = scroller.current as HTMLElement;
    const index = positionOf(rows, selected);
    if (rows[index]?.id !== selected) return;
    // The header row hides one row's height at the top.
    scrollTo(Math.min(index * ROW_PX, Math.max(scrollTop, (index + 2) * ROW_PX - clientHeight)));
  }, [selected]);

  const first = Math.max(0, Math.floor(top / ROW_PX) - SPARE_ROWS);
  const end = Math.ceil((top + height) / ROW_PX) + SPARE_ROWS;
  const inView = rows.slice(first, end);
  const isNearEnd = end + LOAD_AHEAD_ROWS > rows.length;
  useEffect(() => {
    if (isNearEnd) nearEnd();
  });

  const onKeyDown = (event: KeyboardEvent): void => {
    const by = { ...STEPS, Home: -rows.length, End: rows.length }[event.key];
    if (by === undefined) return;
    event.preventDefault();
    step(by);
  };

  const selectPressed = (event: MouseEvent): void => {
    const row = (event.target as Element).closest("[role=option]");
    if (row && event.button === 0 && row.id !== selected) select(row.id);
  };
  const showsConsumers =
    wording.forCustomer || inView.some((row) => (row.consumers?.length ?? 0) > 1 || isBestEffort(row));

  return (
    <div class={`list ${showsConsumers ? "with-consumers" : ""}`}>
      <div class="scroller" ref={scroller} onScroll={(event) => setTop(event.currentTarget.scrollTop)}>
        <div class="row columns" aria-hidden="true">
          <span class="status">Status</span>
          <span class="type">Event</span>
          {!wording.forCustomer && <span class="source">Webhook</span>}
          <span class="each">{sentence(wording.consumers)}</span>
          {!wording.forCustomer && <span class="external">Sender’s id</span>}
          <span class="size">Size</span>
          <span class="when">Received</span>
        </div>
        <div
          role="listbox"
          aria-label={sentence(wording.deliveries)}
          aria-activedescendant={inView.some(({ id }) => id === selected) ? selected : undefined}
          tabIndex={0}
          style={{ height: `${rows.length * ROW_PX}px`, paddingTop: `${first * ROW_PX}px` }}
          onKeyDown={onKeyDown}
          // A press applies a filter that was being typed, which replaces the rows before its click can land.
          onMouseDown={selectPressed}
          onClick={(event) => event.detail === 0 && selectPressed(event)}
        >
          {inView.map((row, index) => (
            <Row key={row.id} row={row} position={first + index + 1} of={rows.length} selected={row.id === selected} />
          ))}
        </div>
        {children}
      </div>
      {unseen > 0 && (
        <div class="unseen">
          <Button label={`${count(unseen)} new`} icon="up" look="primary" onClick={() => scrollTo(0)} />
        </div>
      )}
    </div>
  );
}

interface RowProps {
  row: DeliverySummary;
  position: number;
  of: number;
  selected: boolean;
}

function Row({ row, position, of, selected }: RowProps): VNode {
  const condition = deliveryCondition(row);
  return (
    // biome-ignore lint/a11y/useFocusableInteractive: the list keeps the focus, as a row may leave the page at any scroll
    <div id={row.id} class="row" role="option" aria-selected={selected} aria-posinset={position} aria-setsize={of}>
      <span class={`status dotted ${STATUS_TONES[condition]} ${condition === "retrying" ? "hollow" : ""}`}>
        {statusText(row)}
      </span>
      <span class={`type ${row.eventType ? "" : "muted"}`}>{typeOf(row)}</span>
      {!wording.forCustomer && <span class="source">{sourceOf(row)}</span>}
      <span class="each">
        {row.consumers?.map((job, index) => {
          const own = deliveryCondition(job);
          const name = wording.nameOf(job.consumer, job.formerUrl);
          return (
            <span key={index} class={STATUS_TONES[own]} title={`${name}: ${own}`}>
              <span role="img" aria-label={own}>
                {MARKS[own]}
              </span>
              <span class="name">{name}</span>
            </span>
          );
        })}
      </span>
      {!wording.forCustomer && <span class="external">{safeLine(row.externalId?.slice(0, 100) ?? "")}</span>}
      <span class="size">{size(row.size)}</span>
      <time class="when" dateTime={row.receivedAt} title={row.receivedAt}>
        <span>{day(row.receivedAt)} </span>
        {clock(row.receivedAt)}
      </time>
    </div>
  );
}
