import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { invalid } from "../../protocol/errors";
import type { Consumer, Filter } from "../../protocol/schemas/consumers";
import { formatDuration } from "../../protocol/time";
import { CheckField, type Choices, More, SelectField, TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { KEY_HINT, keyText } from "../ui/keys";
import type { Typed } from "../ui/typed";
import { FormatFields, SigningFields } from "./format-fields";
import { PolicyFields } from "./policy-fields";
import { WithPreview } from "./preview";
import { filterTexts } from "./settings";
import { BatchFields, TransformFields } from "./shaping-fields";

export const ORDERS = {
  none: "Many at a time, started in order of arrival",
  strict: "Strictly one at a time",
  key: "One at a time for each value of a field",
} as const;

const SIGNERS: Choices = [
  ["", "Nobody else"],
  ["original", "The original sender, afresh"],
];

const ORDER_WITH_BATCH = `batches keep an order of their own. Choose “${ORDERS.none}”, or hand events over one by one`;

interface ConsumerFormProps {
  kind: Consumer["kind"];
  /** The one to change. */
  consumer?: Consumer;
  save: (typed: Typed, before: Typed) => Promise<unknown>;
}

export function ConsumerForm({ kind, consumer, save }: ConsumerFormProps): VNode {
  const isEndpoint = kind === "http";
  const action = consumer ? "Save" : isEndpoint ? "Create endpoint" : "Create consumer";
  // The relay's words for this name the API's fields.
  const submit = (typed: Typed, before: Typed): Promise<unknown> =>
    save(typed, before).catch((error: Error) => {
      throw error.message.startsWith("order: a batch") ? invalid("order", ORDER_WITH_BATCH) : error;
    });
  return (
    <Form action={action} submit={submit}>
      {!consumer && (
        <TextField
          name="id"
          label="Name"
          placeholder="orders"
          hint="Letters, digits, - and _. It starts with the next event."
        />
      )}
      {isEndpoint && (
        <>
          <TextField name="url" label="URL" initial={consumer?.url} placeholder="https://example.com/webhooks" />
          <CheckField
            name="verify"
            label="Verify the URL first"
            initial={consumer?.verify ?? true}
            hint="The relay posts a challenge, and the handler must answer 200 with the same JSON."
          />
        </>
      )}
      <PolicyFields kind={kind} initial={consumer?.policy ?? "standard"} />
      <div>
        <WithPreview>
          <FilterFields filter={consumer?.filter ?? {}} />
          <TransformFields transform={consumer?.transform} />
          <BatchFields batch={consumer?.batch} />
        </WithPreview>
        <OrderFields consumer={consumer} />
        <BehindFields consumer={consumer} />
        {isEndpoint && <RequestFields consumer={consumer} />}
        {isEndpoint && (
          <More title="Under your own name">
            <p class="hint">
              A new endpoint of published events takes the relay’s endpoint defaults for the settings that you leave
              alone. A field that you empty later goes back to them.
            </p>
            <FormatFields format={{ ...consumer, headerNames: consumer?.renamedHeaders }} />
          </More>
        )}
      </div>
    </Form>
  );
}

function FilterFields({ filter }: { filter: Filter }): VNode {
  const { webhooks, eventTypes, match, except, where } = filterTexts(filter);
  return (
    <More title="Filter" open={Boolean(webhooks || eventTypes || match || except || where)}>
      <div class="side-by-side">
        <TextField
          name="filter.webhooks"
          label="Webhooks"
          initial={webhooks}
          placeholder="All"
          hint="Names, with commas between."
        />
        <TextField
          name="filter.eventTypes"
          label="Event types"
          initial={eventTypes}
          placeholder="All"
          hint="Such as order.*, invoice.paid"
        />
      </div>
      <div class="side-by-side">
        <TextField
          name="filter.match"
          label="Only when"
          rows={2}
          initial={match}
          placeholder="data.currency = eur"
          hint="One to a line. Repeat a field to allow several values."
        />
        <TextField name="filter.except" label="Except when" rows={2} initial={except} placeholder="sender.type = Bot" />
      </div>
      <TextField
        name="filter.where"
        label="And where"
        rows={2}
        initial={where}
        placeholder={'body.labels.exists(l, l.name == "bug") && !body.draft'}
        hint="A CEL expression over body, headers, query and event."
      />
    </More>
  );
}

function OrderFields({ consumer }: { consumer?: Consumer }): VNode {
  const { order = "none", maxAgeSeconds } = consumer ?? {};
  const initial = typeof order === "string" ? order : "key";
  const [by, setBy] = useState<string>(initial);
  return (
    <More title="Order and age" open={initial !== "none" || Boolean(maxAgeSeconds)}>
      <SelectField name="order" label="Order" choices={Object.entries(ORDERS)} initial={initial} onChange={setBy} />
      {by === "key" && (
        <TextField
          name="order.key"
          label="Field"
          initial={typeof order === "string" ? "" : keyText(order.key)}
          hint={KEY_HINT}
          placeholder="data.orderId"
        />
      )}
      <TextField
        name="maxAgeSeconds"
        label="Fail an event that has waited for"
        initial={maxAgeSeconds && formatDuration(maxAgeSeconds * 1000)}
        placeholder="Never"
        hint="Such as 12h or 7d. It can still be replayed."
      />
    </More>
  );
}

function BehindFields({ consumer }: { consumer?: Consumer }): VNode {
  const { bestEffort, expiresAfterIdleSeconds } = consumer ?? {};
  return (
    <More title="When it falls behind" open={Boolean(bestEffort || expiresAfterIdleSeconds)}>
      <CheckField
        name="bestEffort"
        label="Best effort"
        initial={bestEffort}
        hint="When room is short its oldest waiting events are dropped, so it never causes a 502."
      />
      <TextField
        name="expiresAfterIdleSeconds"
        label="Delete it when unread for"
        initial={expiresAfterIdleSeconds && formatDuration(expiresAfterIdleSeconds * 1000)}
        placeholder="Never"
        hint="Such as 1h or 7d. Its backlog goes with it."
      />
    </More>
  );
}

function RequestFields({ consumer }: { consumer?: Consumer }): VNode {
  const names = consumer?.headerNames.join(", ");
  return (
    <More title="Headers, signature and pace">
      <TextField
        name="headers"
        label="Extra headers"
        rows={2}
        placeholder="Authorization: Bearer …"
        hint={
          names
            ? `Now set: ${names}. Leave empty to keep them; what you type replaces them all.`
            : "One to a line. They are never shown again."
        }
      />
      {names && <CheckField name="dropHeaders" label="Remove the extra headers" />}
      <CheckField
        name="forwardedHeaders"
        label="Pass on forwarding headers"
        initial={consumer?.forwardedHeaders ?? true}
        hint="X-Forwarded-*, Forwarded and X-Real-IP, which some servers refuse."
      />
      <TextField
        name="notifyEmail"
        label="Contact's email"
        initial={consumer?.notifyEmail}
        hint="Told when the relay disables this endpoint."
      />
      <CheckField
        name="portal"
        label="It is the customer's"
        initial={consumer?.portal}
        hint="The portal shows it, and the customer can change its URL, secret and event types. It gets only published events."
      />
      <SigningFields signing={consumer?.signing} others={SIGNERS} />
      <div class="side-by-side">
        <TextField
          name="maxConcurrency"
          label="Requests at once"
          initial={consumer?.maxConcurrency}
          placeholder="4"
          hint="From 1 to 64."
        />
        <TextField
          name="ratePerSecond"
          label="Requests a second"
          initial={consumer?.ratePerSecond}
          placeholder="No limit"
        />
      </div>
    </More>
  );
}
