import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { PUBLISHED } from "../../protocol/limits";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { sentence } from "../format";
import { useConsumers, useWebhooks } from "../state/lists";
import { go, route } from "../state/route";
import { useSession } from "../state/session";
import { type Choices, Options, VERBATIM } from "../ui/fields";
import type { Problem } from "../ui/form";
import { Icon } from "../ui/icon";
import { wording } from "../wording";
import { type FilterName, shownTime, withAbsoluteTimes } from "./filter";
import { STATUS_TONES } from "./status";

const TYPING_PAUSE_MS = 300;

interface FilterProps {
  name: FilterName;
  label: string;
  value: string;
  problem: Problem | null;
}

export function FilterBar({ filter, problem }: { filter: DeliveryFilter; problem: Problem | null }): VNode {
  const { may } = useSession();
  const [unfolded, setUnfolded] = useState(false);
  const webhooks = useWebhooks("once").data?.map(({ id }): [string, string] => [id, id]) ?? [];
  const consumers = useConsumers("once").data?.map(({ id }): [string, string] => [id, wording.nameOf(id)]) ?? [];
  const of = (name: FilterName, label: string): FilterProps => ({ name, label, value: filter[name] ?? "", problem });
  const timeOf = (name: FilterName, label: string): FilterProps => ({
    ...of(name, label),
    value: shownTime(route.value.query[name]?.trim() ?? ""),
  });
  const { query } = route.value;
  useLayoutEffect(() => {
    const absolute = withAbsoluteTimes(query);
    if (absolute.since !== query.since || absolute.until !== query.until)
      go({ ...route.value, query: absolute }, "replaceState");
  }, [query.since, query.until]);
  const folded = Object.keys(filter).filter((name) => name !== "q").length;
  // The user of a token that may not list webhooks or consumers types their names.
  const WebhookFilter = may("listWebhooks") ? ChosenFilter : TypedFilter;
  const ConsumerFilter = may("listConsumers") ? ChosenFilter : TypedFilter;
  const statuses = [...Object.keys(STATUS_TONES), ...(wording.forCustomer ? [] : ["backlog"])];
  return (
    <search class={`filters ${unfolded || problem?.field ? "unfolded" : ""}`}>
      <TypedFilter {...of("q", "Search bodies and ids")} />
      <button type="button" class="button unfold" aria-expanded={unfolded} onClick={() => setUnfolded(!unfolded)}>
        <Icon name="filter" />
        Filters{folded > 0 && ` (${folded})`}
      </button>
      <ChosenFilter {...of("status", "Status")} choices={statuses.map((name) => [name, sentence(name)])} />
      {!wording.forCustomer && (
        <WebhookFilter {...of("webhook", "Webhook")} choices={[...webhooks, [PUBLISHED, "Own events"]]} />
      )}
      <ConsumerFilter {...of("consumer", sentence(wording.consumer))} choices={consumers} />
      <TypedFilter {...of("eventType", "Event type")} example="order.*" />
      <TypedFilter {...timeOf("since", "Since")} example="1h" />
      <TypedFilter {...timeOf("until", "Until")} example="2026-01-31 09:00, in your time zone" />
      {problem?.field && (
        <p id="filter-problem" class="error" role="alert">
          {problem.message}
        </p>
      )}
    </search>
  );
}

/** A filter is no page of its own, so Back leaves the list, however often it was changed. */
function setFilter(name: FilterName, value: string): void {
  const query = { ...route.value.query, counted: "", [name]: value };
  go({ ...route.value, page: wording.deliveries, query }, "replaceState");
}

function marks({ name, label, value, problem }: FilterProps): object {
  const invalid = problem?.field === name && { "aria-invalid": true, "aria-describedby": "filter-problem" };
  return { name, "aria-label": label, class: value ? "set" : "", ...invalid };
}

function ChosenFilter({ choices, ...props }: FilterProps & { choices: Choices }): VNode {
  const { name, label, value } = props;
  return (
    <select {...marks(props)} value={value} onChange={(event) => setFilter(name, event.currentTarget.value)}>
      <Options choices={[["", `Any ${label.toLowerCase()}`], ...choices]} including={value} />
    </select>
  );
}

/**
 * A text filter.
 * The search applies while it is typed. The others wait for Enter, as half a time or a type matches nothing.
 */
function TypedFilter({ example, ...props }: FilterProps & { example?: string }): VNode {
  const { name, label, value } = props;
  const input = useRef<HTMLInputElement>(null);
  const timer = useRef<ReturnType<typeof setTimeout> | undefined>(undefined);
  useEffect(() => () => clearTimeout(timer.current), []);
  useLayoutEffect(() => {
    if (input.current && input.current.value.trim() !== value) input.current.value = value;
  }, [value]);
  const apply = (): void => {
    clearTimeout(timer.current);
    // A field that has the focus also reports a change as its page is left, when the ref has been unset.
    const typed = input.current?.value.trim() ?? value;
    if (typed !== value) setFilter(name, typed);
  };
  const onInput = (): void => {
    clearTimeout(timer.current);
    if (name === "q" || !input.current?.value) timer.current = setTimeout(apply, TYPING_PAUSE_MS);
  };
  return (
    <input
      {...marks(props)}
      {...VERBATIM}
      ref={input}
      type="search"
      placeholder={label}
      title={example && `Such as ${example}`}
      onInput={onInput}
      onChange={apply}
    />
  );
}
