import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useMemo, useState } from "preact/hooks";
import type { RelayError } from "../../protocol/errors";
import type { Delivery, DeliveryFilter } from "../../protocol/schemas/deliveries";
import { count, counted, sentence } from "../format";
import { pollCount, refreshNow } from "../state/pulse";
import { go, href, route } from "../state/route";
import { useSession } from "../state/session";
import { useStore } from "../state/store";
import { TracePanel } from "../trace/trace-panel";
import { Button } from "../ui/button";
import { problemOf } from "../ui/form";
import { Badge, Empty } from "../ui/layout";
import { Notice } from "../ui/notice";
import { wording } from "../wording";
import { Backfills } from "./backfill-progress";
import { DeliveryDetail } from "./delivery-detail";
import { DeliveryList } from "./delivery-list";
import { Feed } from "./feed";
import { FILTERS, filterOf } from "./filter";
import { FilterBar } from "./filter-bar";
import { positionOf } from "./rows";
import { useShortcuts } from "./shortcuts";

/** What the list is showing. */
export interface Shown {
  filter: DeliveryFilter;
  isFiltered: boolean;
  isInvalid: boolean;
}

interface PageProps {
  /** More buttons, for the list and for the open delivery. */
  actions?: (shown: Shown) => VNode;
  eventActions?: (delivery: Delivery) => VNode;
}

export function DeliveriesPage({ actions, eventActions }: PageProps): VNode {
  const session = useSession();
  const { id: selected, query } = useStore(route);
  const live = useStore(session.live);
  const [paused, setPaused] = useState(false);
  const filter = filterOf(query);
  const filterKey = JSON.stringify(filter);
  const isFiltered = filterKey !== "{}";

  const feed = useMemo(() => new Feed(session, filter), [session, filterKey]);
  const { rows, older, error } = useStore(feed);
  useLayoutEffect(() => () => feed.stop(), [feed]);
  useLayoutEffect(() => (paused ? feed.followRemovals() : feed.follow()), [feed, paused]);
  useLayoutEffect(() => (paused ? undefined : pollCount.subscribe(() => feed.refresh())), [feed, paused]);
  useEffect(() => setPaused(false), [feed]);
  const problem = error ? problemOf(error, [...FILTERS]) : null;

  const hasOnlyText = Object.keys(filter).length === 1;
  const emptiness = older === "more" ? "loading" : hasOnlyText ? "empty" : "narrowed";

  // Moving between deliveries replaces the history entry, so that Back closes the detail in one step.
  const select = (id: string): void =>
    go({ page: wording.deliveries, id, query }, id && route.value.id ? "replaceState" : "pushState");
  const step = async (by: number): Promise<void> => {
    const from = route.value.id;
    // A link can open a delivery that is older than the rows loaded so far.
    if (from && positionOf(rows, from) >= rows.length - 1) await feed.loadPast(from);
    const all = feed.value.rows;
    const at = from ? positionOf(all, from) : 0;
    // Where the open delivery is not in the list, the row at its place is already the next older one.
    const index = at + (all[at]?.id === from || by <= 0 ? by : by - 1);
    const row = all[Math.max(0, Math.min(all.length - 1, index))];
    if (row) select(row.id);
  };
  const close = (): void => {
    if (selected) select("");
    // The focus waits for a frame, because on a narrow screen the list is hidden until the detail has closed.
    requestAnimationFrame(() => focus("[role=listbox]"));
  };
  useShortcuts({ j: () => step(1), k: () => step(-1), Escape: close, "/": () => focus("[name=q]") });

  return (
    <div class={`deliveries ${selected ? "with-detail" : ""}`}>
      <header class="heading">
        <div class="titled">
          <h1>{sentence(wording.deliveries)}</h1>
          <Badge tone={paused ? "idle" : live && !error ? "good" : "warn"}>
            {paused ? "Paused" : !live ? "Connecting" : error ? "Out of date" : "Live"}
          </Badge>
        </div>
        <div class="actions">
          {isFiltered && (
            <Button label="Clear filters" look="quiet" onClick={() => go({ page: wording.deliveries, id: selected })} />
          )}
          <Button
            label={paused ? "Resume" : "Pause"}
            icon={paused ? "play" : "pause"}
            onClick={() => setPaused(!paused)}
          />
          {actions?.({ filter, isFiltered, isInvalid: Boolean(problem?.field) })}
        </div>
      </header>
      <FilterBar filter={filter} problem={problem} />
      {session.may("listBackfills") && <Backfills />}
      {problem && !problem.field && (error as RelayError).code !== "unreachable" && (
        <Notice tone="bad">{problem.message}</Notice>
      )}
      {older === "none" && Number(query.counted) > rows.length && (
        <p class="muted">
          The chart counted {count(Number(query.counted))}. The others have since been erased, or have left by age or
          for room.
        </p>
      )}
      <div class="panes">
        <div class="results">
          {filter.q && <TracePanel key={filter.q} id={filter.q} list={rows.length > 0 ? "rows" : emptiness} />}
          {rows.length > 0 ? (
            <DeliveryList
              key={filterKey}
              rows={rows}
              selected={selected}
              select={select}
              step={step}
              nearEnd={() => older === "more" && !error && feed.loadOlder()}
            >
              <ListEnd feed={feed} />
            </DeliveryList>
          ) : (
            <div class={`list ${older === "none" ? "no-rows" : ""}`}>
              {older === "none" ? <NoDeliveries isFiltered={isFiltered} /> : !problem?.field && <ListEnd feed={feed} />}
            </div>
          )}
        </div>
        {selected && <DeliveryDetail key={selected} id={selected} close={close} actions={eventActions} />}
      </div>
    </div>
  );
}

function focus(selector: string): void {
  document.querySelector<HTMLElement>(selector)?.focus({ preventScroll: true });
}

function ListEnd({ feed }: { feed: Feed }): VNode {
  const { rows, older, loading, error } = useStore(feed);
  useEffect(() => {
    if (rows.length === 0 && older === "more" && !error) feed.loadOlder();
  });
  if (older === "none") return <p class="list-end">{counted(rows.length, wording.delivery, wording.deliveries)}</p>;
  if (loading || (!error && older !== "searching")) return <p class="loading">Loading…</p>;
  return (
    <p class="list-end">
      {!error && "No match in the stretch searched so far."}
      <Button
        label={error ? "Try again" : "Search further back"}
        onClick={error ? refreshNow : () => feed.loadOlder()}
      />
    </p>
  );
}

function NoDeliveries({ isFiltered }: { isFiltered: boolean }): VNode {
  const { may } = useSession();
  if (isFiltered) {
    return (
      <Empty
        icon="filter"
        title={`No ${wording.delivery} matches`}
        about="Loosen the filter, or wait: new matches appear here."
      />
    );
  }
  return (
    <Empty
      icon="deliveries"
      title={`No ${wording.deliveries} yet`}
      about={
        wording.forCustomer
          ? "They appear here as they happen, with each attempt to send them."
          : "Events appear here as they arrive. Watching consumes none."
      }
    >
      {may("signSample") && (
        <a class="button primary" href={href({ page: "webhooks" })}>
          Send a test event from a webhook
        </a>
      )}
    </Empty>
  );
}
