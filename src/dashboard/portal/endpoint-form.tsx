import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { invalid } from "../../protocol/errors";
import type { Consumer } from "../../protocol/schemas/consumers";
import type { EventType } from "../../protocol/schemas/relay";
import { useCatalogue } from "../catalogue/catalogue";
import { Example } from "../catalogue/example";
import { randomHex } from "../state/creation";
import { useQuery } from "../state/query";
import { useSession } from "../state/session";
import { CheckField, Field, TextField, VERBATIM } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";
import { required, type Typed } from "../ui/typed";
import { AboutChallenge } from "./guide";
import { link } from "./link";

const SEARCHED_FROM = 10;

interface Settings {
  url: string;
  notifyEmail: string | null;
  /** Undefined stands for all. */
  eventTypes: string[] | undefined;
}

export function settingsOf(typed: Typed): Settings {
  const url = required("url", typed.text("url"));
  const eventTypes = typed.text("takes") === "some" ? typed.all("eventType").sort() : undefined;
  if (eventTypes?.length === 0) throw invalid("takes", "tick at least one event type, or choose all events");
  return {
    url: url.includes("://") ? url : `https://${url}`,
    notifyEmail: typed.text("notifyEmail") ?? null,
    eventTypes,
  };
}

interface FormProps {
  endpoint?: Consumer;
  save: (typed: Typed, before: Typed) => Promise<unknown>;
}

export function EndpointForm({ endpoint, save }: FormProps): VNode {
  return (
    <Loaded query={useCatalogue("once")}>
      {(catalogue) => (
        <Form action={endpoint ? "Save" : "Add endpoint"} submit={save}>
          <TextField name="url" label="URL" initial={endpoint?.url} placeholder="https://example.com/webhooks" />
          {endpoint ? <ChallengeHint endpoint={endpoint} /> : <DefaultChallengeHint />}
          <EventTypeChoice catalogue={catalogue} chosen={endpoint?.filter?.eventTypes ?? []} />
          {link.value.canEmail && (
            <TextField
              name="notifyEmail"
              label="Your email"
              initial={endpoint?.notifyEmail}
              hint="Optional. We write to it if we have to disable this endpoint."
            />
          )}
        </Form>
      )}
    </Loaded>
  );
}

function ChallengeHint({ endpoint }: { endpoint: Consumer }): VNode | null {
  return endpoint.verify ? (
    <div class="hint">
      <AboutChallenge />
    </div>
  ) : null;
}

/** A dry run tells what a new endpoint would start with. It stores nothing, and sends nothing to its URL. */
function DefaultChallengeHint(): VNode {
  const { client } = useSession();
  const read = (): Promise<Consumer> =>
    client.createConsumer({ id: `ep_${randomHex(5)}`, url: "https://endpoint.example/", dryRun: true });
  return <Loaded query={useQuery(read, [client], "once")}>{(made) => <ChallengeHint endpoint={made} />}</Loaded>;
}

function EventTypeChoice({ catalogue, chosen }: { catalogue: EventType[]; chosen: string[] }): VNode | null {
  const [takesAll, setTakesAll] = useState(chosen.length === 0);
  const list = useRef<HTMLUListElement>(null);
  const [search, setSearch] = useState("");
  // A type that has left the catalogue, or a pattern, stays until the customer unticks it.
  const others = chosen.filter((name) => !catalogue.some((type) => type.name === name));
  const types = [...catalogue, ...others.map((name) => ({ name, description: null, example: null, schema: null }))];
  if (types.length === 0) return null;
  const isFound = ({ name, description }: EventType): boolean =>
    `${name} ${description ?? ""}`.toLowerCase().includes(search);
  const choose = (all: boolean): void => {
    setTakesAll(all);
    if (all) for (const box of list.current?.querySelectorAll("input") ?? []) box.checked = false;
  };
  // Ticking a type is a choice of some, so the menu follows.
  const onTick = (isTicked: boolean): void => setTakesAll(takesAll && !isTicked);
  return (
    <div class="picker">
      <Field name="takes" label="Events">
        {(control) => (
          <select
            {...control}
            value={takesAll ? "all" : "some"}
            onChange={(event) => choose(event.currentTarget.value === "all")}
          >
            <option value="all">All, including future types</option>
            <option value="some">Only the types that I tick</option>
          </select>
        )}
      </Field>
      {types.length >= SEARCHED_FROM && (
        <input
          {...VERBATIM}
          type="search"
          aria-label="Find an event type"
          placeholder="Find an event type"
          onInput={(event) => setSearch(event.currentTarget.value.trim().toLowerCase())}
        />
      )}
      <ul ref={list} class="catalogue" aria-label="Event types">
        {types.map((type) => (
          <li key={type.name} hidden={!isFound(type)}>
            <CheckField
              name="eventType"
              value={type.name}
              label={type.name}
              hint={type.description}
              initial={chosen.includes(type.name)}
              onChange={onTick}
            />
            <Example type={type} />
          </li>
        ))}
        {!types.some(isFound) && <li class="muted">No event type has that text.</li>}
      </ul>
    </div>
  );
}
