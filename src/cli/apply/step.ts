import { type Difference, differences } from "../../protocol/differences";
import { RelayError } from "../../protocol/errors";
import { ENDPOINT_SETTINGS } from "../../protocol/schemas/consumers";
import { WEBHOOK_SETTINGS } from "../../protocol/schemas/webhooks";
import { HIDDEN, withoutKeys, withoutPath } from "../../protocol/url-keys";

export interface Step {
  kind: "relay" | "event type" | "agent" | "webhook" | "consumer";
  id: string;
  action: "create" | "update" | "delete" | "keep";
  changed: string[];
  /** They hold no secret, because they often go to a CI log. */
  differences: Difference[];
  run(): Promise<object>;
}

type Subject = Pick<Step, "kind" | "id">;
type Fields = Record<string, unknown>;

const SECRETS = ["secret", ...WEBHOOK_SETTINGS.hiddenNames, ...ENDPOINT_SETTINGS.hiddenNames];

export function creating(subject: Subject, settings: Fields, run: Step["run"]): Step {
  return { ...subject, action: "create", changed: [], differences: differences(null, settings).map(shown), run };
}

/** `changed` names the settings that differ. Those that the views do not show are secrets. */
export function updating(subject: Subject, before: Fields, after: Fields, changed: string[], run: Step["run"]): Step {
  const found = changed.flatMap((field) => {
    // A view has only the names of an endpoint's headers.
    const shownAs = field === "headers" ? "headerNames" : field === "headerNames" ? "renamedHeaders" : field;
    const visible = differences(before[shownAs], after[shownAs], [shownAs]).map(shown);
    return visible.length > 0 ? visible : { field, before: HIDDEN, after: HIDDEN };
  });
  return { ...subject, action: changed.length > 0 ? "update" : "keep", changed, differences: found, run };
}

export function deleting(subject: Subject, run: Step["run"]): Step {
  return { ...subject, action: "delete", changed: [], differences: [], run };
}

/** Says which entry the relay refused. */
export function blame({ kind, id }: Subject): (error: unknown) => never {
  return (error) => {
    throw error instanceof RelayError
      ? new RelayError(error.status, error.code, `${`${kind} ${id}`.trim()}: ${error.message}`)
      : error;
  };
}

function shown({ field, before, after }: Difference): Difference {
  const hide = { url: withoutKeys, "notify.url": withoutPath }[field];
  const safe = (value: unknown): unknown => {
    if (value === null || !(hide || SECRETS.includes(field.split(".")[0] as string))) return value;
    return hide && URL.canParse(value as string) ? hide(value as string) : HIDDEN;
  };
  return { field, before: safe(before), after: safe(after) };
}
