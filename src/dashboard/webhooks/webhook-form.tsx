import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { CallInput } from "../../client/client";
import { invalid } from "../../protocol/errors";
import type { Provider } from "../../protocol/schemas/agents";
import type { Key } from "../../protocol/schemas/common";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { formatDuration } from "../../protocol/time";
import { listAll } from "../state/relay";
import { useSession } from "../state/session";
import { changesOf, withChanges } from "../ui/changes";
import { type Choices, More, SelectField, TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { KEY_HINT, keyIn, keyText } from "../ui/keys";
import { required, type Typed } from "../ui/typed";
import { ProviderPicker } from "./provider-picker";
import { RequestFields, requestSettingsOf } from "./request-fields";
import { SourceFields, sourceSettingsOf } from "./source-fields";

export type WebhookSettings = CallInput<"createWebhook">;

const DEDUPE: Choices = [
  ["provider", "The provider’s own identifier"],
  ["header", "A header"],
  ["field", "A field of the body"],
  ["key", "Several fields, or an expression"],
  ["body", "The body’s bytes"],
  ["off", "Nothing: keep every repeat"],
];

const WITHOUT_SECRET: Record<Provider["secretFrom"], string> = {
  owner: "Leave empty for a random one",
  provider: "Paste it now, or once the provider has the URL",
  handshake: "Leave empty: the provider sends it",
  none: "",
};

const WITH_VERIFY_TOKEN: string[] = ["meta", "whatsapp"];
const SCHEME_EXAMPLE = '{ "signature": { "in": "header:X-Signature", "encoding": "hex" } }';

interface WebhookFormProps {
  providers: Provider[];
  /** The webhook to edit. Without it, the form creates one. */
  webhook?: Webhook;
  /** For a webhook that exists, `settings` has only what the user changed. */
  save: (settings: WebhookSettings, provider: Provider) => Promise<unknown>;
}

export function WebhookForm({ providers, webhook, save }: WebhookFormProps): VNode {
  const initial = providers.find(({ id }) => id === (webhook?.provider ?? "generic")) as Provider;
  const [provider, setProvider] = useState(initial);
  const [kept, place] = Object.entries(webhook?.dedupe || {})[0] ?? [webhook?.dedupe === false ? "off" : "provider"];
  const [dedupe, setDedupe] = useState(kept);
  const { client } = useSession();
  const submit = async (typed: Typed, before: Typed): Promise<unknown> => {
    if (!webhook) return save(settingsOf(typed), provider);
    const current = (await listAll(client.listWebhooks)).find(({ id }) => id === webhook.id) ?? webhook;
    return save(editsOf(settingsOf(before, webhook), settingsOf(typed, webhook), current), provider);
  };
  const hasSecret = webhook && !webhook.awaitingSecret && webhook.provider !== "none";
  return (
    <Form action={webhook ? "Save" : "Create webhook"} submit={submit}>
      <ProviderPicker providers={providers} chosen={provider} choose={setProvider} followsSearch={!webhook} />
      {!webhook && (
        <TextField
          name="id"
          label="Name"
          placeholder="Leave empty for a random one"
          hint="The last part of the URL: letters, digits, - and _."
        />
      )}
      {provider.secretFrom === "none" ? (
        <p class="hint">{provider.secretHelp}</p>
      ) : (
        <TextField
          name="secret"
          label="Secret"
          placeholder={hasSecret ? "Leave empty to keep it" : WITHOUT_SECRET[provider.secretFrom]}
          hint={provider.secretHelp}
        />
      )}
      {WITH_VERIFY_TOKEN.includes(provider.id) && (
        <TextField name="verifyToken" label="Verify token" hint="Choose any text, and enter the same at Meta." />
      )}
      {provider.id === "custom" && (
        <TextField
          name="scheme"
          label="How it signs"
          rows={6}
          initial={webhook?.scheme ? JSON.stringify(webhook.scheme, null, 2) : SCHEME_EXAMPLE}
          hint="JSON, as docs/providers.md describes it."
        />
      )}
      <div>
        <More title="Repeats and clocks" open={kept !== "provider" || Boolean(webhook?.toleranceSeconds)}>
          <SelectField
            name="dedupeBy"
            label="Recognise a repeat by"
            choices={DEDUPE}
            initial={kept}
            onChange={setDedupe}
          />
          {dedupe === "header" && (
            <TextField
              name="dedupe"
              label="Header"
              initial={typeof place === "string" ? place : ""}
              placeholder="X-Event-Id"
            />
          )}
          {dedupe === "field" && (
            <TextField
              name="dedupe"
              label="Field"
              initial={typeof place === "string" ? place : ""}
              placeholder="data.id"
            />
          )}
          {dedupe === "key" && (
            <TextField
              name="dedupe"
              label="Key"
              initial={kept === "key" ? keyText(place as Key) : ""}
              placeholder="type, record.id"
              hint={KEY_HINT}
            />
          )}
          <TextField
            name="toleranceSeconds"
            label="A signed time may be off by"
            initial={webhook?.toleranceSeconds && formatDuration(webhook.toleranceSeconds * 1000)}
            placeholder="The provider’s default, mostly 5m"
          />
        </More>
        <RequestFields webhook={webhook} />
        <SourceFields provider={provider.id} webhook={webhook} />
      </div>
    </Form>
  );
}

/** What the user changed. Someone else may have changed another part of the reply meanwhile. */
function editsOf(before: WebhookSettings, after: WebhookSettings, { reply }: Webhook): WebhookSettings {
  const edits = changesOf(before, after);
  if (edits.reply && before.reply && reply) edits.reply = withChanges(reply, before.reply, edits.reply);
  return edits;
}

function settingsOf(typed: Typed, webhook?: Webhook): WebhookSettings {
  const provider = typed.text("chosen");
  return {
    id: typed.text("id")?.toLowerCase(),
    provider,
    secret: typed.text("secret"),
    verifyToken: typed.text("verifyToken"),
    scheme: provider === "custom" ? schemeOf(typed.raw("scheme")) : null,
    dedupe: dedupeOf(typed),
    toleranceSeconds: typed.seconds("toleranceSeconds") ?? null,
    ...requestSettingsOf(typed, webhook?.reply),
    ...sourceSettingsOf(typed, provider ?? "", webhook),
  };
}

function dedupeOf(typed: Typed): WebhookSettings["dedupe"] {
  const by = typed.text("dedupeBy");
  if (by === "body") return { body: true };
  if (by === "key") return { key: required("dedupe", keyIn(typed, "dedupe")) };
  if (by !== "header" && by !== "field") return by === "off" ? false : null;
  const place = required("dedupe", typed.text("dedupe"));
  return by === "header" ? { header: place } : { field: place };
}

function schemeOf(text: string): WebhookSettings["scheme"] {
  try {
    return JSON.parse(text.trim());
  } catch (error) {
    throw invalid("scheme", `is not valid JSON. ${(error as Error).message}`);
  }
}
