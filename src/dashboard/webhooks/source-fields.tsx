// The fields for where a webhook is registered, and for the token with which the relay catches up.
import type { VNode } from "preact";
import type { Webhook, WebhookInput } from "../../protocol/schemas/webhooks";
import { type SenderFacts, senderFacts } from "../../protocol/senders";
import { CheckField, Field, More, TextField, VERBATIM } from "../ui/fields";
import type { Typed } from "../ui/typed";

export function SourceFields({ provider, webhook }: { provider: string; webhook?: Webhook }): VNode | null {
  const facts = senderFacts(provider);
  if (!facts) return null;
  const { source, catchesUp } = webhook ?? {};
  return (
    <More title={facts.memoryMs ? "Catching up" : "Where it is registered"} open={Boolean(source)}>
      <PlaceFields provider={provider} source={source} />
      {facts.memoryMs > 0 && <TokenField facts={facts} isSet={catchesUp} />}
      {catchesUp && <CheckField name="forgetToken" label="Remove the token" />}
    </More>
  );
}

export function PlaceFields({ provider, source }: { provider: string; source?: Webhook["source"] }): VNode {
  return (
    <>
      {provider !== "stripe" && (
        <TextField
          name="source.target"
          label="Registered for"
          initial={source?.target}
          placeholder="OWNER/REPO"
          hint="A repository or an organization. You can paste its address."
        />
      )}
      <div class="side-by-side">
        <TextField name="source.hookId" label="Its id there" initial={source?.hookId} placeholder="Found by its URL" />
        <TextField
          name="source.apiUrl"
          label="API address"
          initial={source?.apiUrl}
          placeholder="For a server of your own"
        />
      </div>
    </>
  );
}

export function TokenField({ facts, isSet }: { facts: SenderFacts; isSet?: boolean }): VNode {
  const hint = `The relay stores it, and never shows it. Give it no more than ${facts.permission}.`;
  return (
    <Field name="catchUp.token" label={`Token for ${facts.name}’s API`} hint={hint}>
      {(control) => (
        <input {...control} {...VERBATIM} type="password" placeholder={isSet ? "Leave empty to keep it" : ""} />
      )}
    </Field>
  );
}

/** Stripe's source may be empty, so there `isWanted` says whether to have one. */
export function sourceIn(typed: Typed, provider: string, isWanted: boolean): WebhookInput["source"] {
  const [target, hookId, apiUrl] = ["target", "hookId", "apiUrl"].map((part) => typed.text(`source.${part}`));
  return target || hookId || apiUrl || (provider === "stripe" && isWanted) ? { target, hookId, apiUrl } : null;
}

export function sourceSettingsOf(
  typed: Typed,
  provider: string,
  webhook?: Webhook,
): Pick<WebhookInput, "source" | "catchUp"> {
  const token = typed.text("catchUp.token");
  const source = sourceIn(typed, provider, Boolean(token || webhook?.source));
  const isUnset = typed.checked("forgetToken") || (!source && webhook?.catchesUp);
  return { source, catchUp: token ? { token } : isUnset ? null : undefined };
}
