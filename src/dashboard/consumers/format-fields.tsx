// The fields that name and sign an endpoint's requests. The relay's endpoint defaults have the same ones.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { invalid } from "../../protocol/errors";
import { OWN_HEADERS, OWN_PREFIX } from "../../protocol/own-headers";
import type { Signing } from "../../protocol/schemas/attempt-format";
import type { EndpointDefaults } from "../../protocol/schemas/consumers";
import { useProviders } from "../state/lists";
import { CheckField, type Choices, SelectField, TextField } from "../ui/fields";
import { required, type Typed } from "../ui/typed";

export type Format = Pick<EndpointDefaults, "headerPrefix" | "headerNames" | "userAgent" | "envelope" | "idFrom">;

/** What a form gives for each setting of the endpoint defaults that nobody has touched. */
export const UNTOUCHED: Required<EndpointDefaults> = {
  signing: "",
  headerPrefix: null,
  headerNames: null,
  userAgent: null,
  envelope: true,
  idFrom: "delivery",
  verify: true,
  policy: "standard",
  transform: null,
};

const IDS: Choices = [
  ["delivery", "The delivery’s id"],
  ["sender", "The id that the sender or publisher gave"],
];

export function isUntouched([name, value]: [string, unknown]): boolean {
  return name in UNTOUCHED && UNTOUCHED[name as keyof EndpointDefaults] === value;
}

/** `others` are the choices that come before the providers. */
export function SigningFields({ signing, others }: { signing?: Signing | null; others: Choices }): VNode {
  const providers = useProviders().data ?? [];
  const schemes = providers.filter(
    ({ id, canSign, secretFrom }) => canSign && secretFrom !== "none" && id !== "custom",
  );
  const choices: Choices = [
    ...others,
    ["custom", "A scheme of my own"],
    ...schemes.map(({ id, name }) => [id, name] as const).sort((a, b) => a[1].localeCompare(b[1])),
  ];
  const scheme = typeof signing === "object" ? signing : null;
  const initial = scheme ? "custom" : String(signing ?? "");
  const [chosen, setChosen] = useState(initial);
  return (
    <>
      <SelectField name="signAs" label="Also sign as" choices={choices} initial={initial} onChange={setChosen} />
      {chosen === "custom" && (
        <TextField
          name="signing"
          label="Scheme"
          rows={6}
          initial={scheme && JSON.stringify(scheme, null, 2)}
          placeholder={'{"signature": {"in": "header:X-Acme-Signature", "format": "sha256={sig}"}}'}
          hint="As JSON, with the signature, eventId and eventType of a custom provider."
        />
      )}
    </>
  );
}

/** An empty text is none. Null would go back to the defaults that the endpoint was made with. */
export function signingOf(typed: Typed): Signing {
  const chosen = typed.text("signAs") ?? "";
  return chosen === "custom" ? required("signing", typed.json("signing") as Signing | undefined) : chosen;
}

export function FormatFields({ format }: { format: Format }): VNode {
  const { headerPrefix, headerNames, userAgent, envelope, idFrom } = format;
  return (
    <>
      <div class="side-by-side">
        <TextField name="headerPrefix" label="Header prefix" initial={headerPrefix} placeholder={OWN_PREFIX} />
        <TextField name="userAgent" label="User agent" initial={userAgent} placeholder="Acme-Webhooks/1.0" />
      </div>
      <TextField
        name="headerNames"
        label="Renamed headers"
        rows={Math.max(2, Object.keys(headerNames ?? {}).length)}
        initial={renamingText(headerNames)}
        placeholder="event = X-Acme-Type"
        hint={`One to a line. Nothing after = drops the header. They are ${OWN_HEADERS.join(", ")}.`}
      />
      <SelectField name="idFrom" label="Id in headers and signatures" choices={IDS} initial={idFrom ?? "delivery"} />
      <CheckField
        name="envelope"
        label="Send a published event in its envelope"
        initial={envelope ?? true}
        hint="That is {id, type, created_at, data}. Without it, the body is the data alone."
      />
    </>
  );
}

export function formatOf(typed: Typed): Required<Format> {
  const names = new Map<string, string | null>();
  for (const line of typed.lines("headerNames")) {
    const [, own, name] = /^([\w-]+)\s*[=:]\s*(.*)$/.exec(line) ?? [];
    if (!own) throw invalid("headerNames", `write "${line}" as header = New-Name`);
    if (names.has(own)) throw invalid("headerNames", `${own} is given twice`);
    names.set(own, name && name !== "null" ? name : null);
  }
  return {
    headerPrefix: typed.text("headerPrefix") ?? null,
    headerNames: names.size > 0 ? Object.fromEntries(names) : null,
    userAgent: typed.text("userAgent") ?? null,
    envelope: typed.checked("envelope"),
    idFrom: typed.text("idFrom") as "delivery" | "sender",
  };
}

function renamingText(names: Format["headerNames"]): string {
  return Object.entries(names ?? {})
    .map(([own, name]) => `${own} = ${name ?? ""}`.trim())
    .join("\n");
}

/** The settings that differ from the usual, for a list of facts. */
export function formatFacts(format: Format & { signing?: Signing | null }): Record<string, VNode | string | false> {
  const { signing, headerPrefix, headerNames, userAgent, envelope, idFrom } = format;
  const code = (text: string | null | undefined): VNode | false => Boolean(text) && <code>{text}</code>;
  const names = Object.entries(headerNames ?? {});
  return {
    "Also signs as": typeof signing === "string" ? signing : code(signing && JSON.stringify(signing)),
    "Header prefix": code(headerPrefix),
    "Renamed headers": code(names.flatMap(([own, name]) => (name ? `${own} → ${name}` : [])).join(", ")),
    "Dropped headers": code(names.flatMap(([own, name]) => (name ? [] : own)).join(", ")),
    "User agent": code(userAgent),
    Envelope: envelope === false && "None: a published event’s data is sent alone",
    "Id in headers": idFrom === "sender" && "The one that the sender or publisher gave",
  };
}
