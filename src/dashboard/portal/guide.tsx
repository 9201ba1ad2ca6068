// What a customer's server has to do, written from the endpoint's settings.
import type { ComponentChildren, VNode } from "preact";
import { capitalized, OWN_PREFIX, type OwnHeader } from "../../protocol/own-headers";
import type { AttemptFormat } from "../../protocol/schemas/attempt-format";
import type { Consumer } from "../../protocol/schemas/consumers";
import { Pairs } from "../body/pairs";

type Signature = AttemptFormat["signatures"][number];

const LIBRARIES: Record<string, string> = { "standard-webhooks": "Standard Webhooks", svix: "Svix" };
const UNITS: Record<Signature["timestampUnit"], string> = {
  s: "in Unix seconds",
  ms: "in Unix milliseconds",
  iso: "in ISO 8601",
};
const KEYS: Record<string, string> = {
  base64: ", decoded from base64",
  hex: ", decoded from hex",
  whsec: ", decoded from base64 after whsec_",
};
const PLACES: Record<string, string> = {
  body: "the body’s exact bytes",
  url: "your endpoint’s URL",
  path: "the path of your endpoint’s URL",
  method: "the request’s method",
  secret: "your secret",
};
const HEADERS: Partial<Record<OwnHeader, string>> = {
  event: "The event’s type",
  "event-id": "The event’s id",
  "attempt-id": "An id that is new with each attempt",
  attempt: "The attempt’s number",
  replay: "Only on an event that is sent again on request",
  test: "Only on a test event",
  challenge: "Only on the challenge",
};
const BODIES: Record<AttemptFormat["body"], ComponentChildren> = {
  envelope: (
    <>
      is JSON with <code>id</code>, <code>type</code>, <code>created_at</code> and <code>data</code>
    </>
  ),
  data: "is its data alone, as in the example of its type",
  custom: "has a form of our own. To see it, send a test event and open it",
};

export function Guide({ endpoint: { verify, attemptFormat } }: { endpoint: Consumer }): VNode {
  const format = attemptFormat as AttemptFormat;
  const { headers, idHeader, body, batched, userAgent } = format;
  // The relay's usual headers are of no use beside a library's, and bear a name that the customer does not know.
  const named = Object.entries(HEADERS).flatMap(([own, meaning]): [string, string][] => {
    const name = headers[own as OwnHeader];
    return name && !name.startsWith(OWN_PREFIX) && (verify || own !== "challenge") ? [[name, meaning]] : [];
  });
  if (userAgent) named.push(["User-Agent", userAgent]);
  return (
    <div class="guide">
      {verify && <AboutChallenge />}
      <AboutSignature format={format} />
      <p>
        {batched && (
          <>
            A request has a list of <code>events</code>.{" "}
          </>
        )}
        An event’s {batched ? <code>body</code> : "body"} {BODIES[body]}.
      </p>
      <p>
        An event can come twice.{" "}
        {(batched || idHeader || body === "envelope") && (
          <>
            {batched || !idHeader ? "Its " : "The header "}
            <code>{batched || !idHeader ? "id" : idHeader}</code> stays the same, so you can ignore a repeat.
          </>
        )}
      </p>
      {named.length > 0 && <Pairs pairs={named} />}
    </div>
  );
}

export function AboutChallenge(): VNode {
  return (
    <p>
      Before any event, we post a challenge: <code>{'{"event":"webhook.verification","challenge":"…"}'}</code>. It is
      not signed. Answer within 3 seconds, with the status 200 and <code>{'{"challenge":"…"}'}</code> holding the same
      text.
    </p>
  );
}

export function AboutSignature({ format: { signatures } }: { format: AttemptFormat }): VNode {
  const [signature] = signatures;
  if (!signature) return <p>Events are not signed with your secret. Answer each with a 2xx status.</p>;
  const { scheme, header, format, rotation, algorithm, key, encoding } = signature;
  if (Object.hasOwn(LIBRARIES, scheme)) {
    return (
      <p>
        Each event is signed with your secret. Check its <code>{header.toLowerCase()}</code> header with any{" "}
        {LIBRARIES[scheme]} library, and answer with a 2xx status.
      </p>
    );
  }
  const signed = signature.signed.replace(/(?<=\{)header:([^}]+)/g, (_, name: string) => capitalized(name));
  const places = new Set(`${signed} ${format}`.match(/(?<=\{)[^{}]+(?=\})/g));
  places.delete("sig");
  return (
    <>
      <p>
        Each event has the header <code>{`${header}: ${format}`}</code>. Check that <code>{"{sig}"}</code> is the{" "}
        {encoding} {algorithm.toUpperCase()} of <code>{signed}</code>
        {algorithm.startsWith("hmac") && `, under your secret${KEYS[key] ?? ""}`}, and answer with a 2xx status.
      </p>
      <Pairs pairs={[...places].map((place) => [`{${place}}`, meaningOf(place, signature)])} />
      <p>
        {rotation ? (
          <>
            After you rotate the secret, <code>{rotation}</code> follows for each old one that still signs.
          </>
        ) : (
          "Only your newest secret signs, so a rotation takes effect at once."
        )}
      </p>
    </>
  );
}

function meaningOf(place: string, { timestampHeader, timestampUnit }: Signature): string {
  if (place === "ts")
    return `the time of sending, ${UNITS[timestampUnit]}${timestampHeader ? `, as in the header ${timestampHeader}` : ""}`;
  return PLACES[place] ?? "the value of that header";
}
