// Senders that sign a form's fields in order of name, and not its bytes.
import { isUrlEncoded, urlEncodedForm } from "../../payload/form";
import { decode } from "../../payload/json";
import { rememberedFor } from "../../payload/memoize";
import { type Message, splitUrl } from "../message";
import type { Piece, Provider, Signature } from "../scheme";
import { documented, reported } from "./parts";

type Field = [name: string, value: string];

const compare = (a: string, b: string): number => (a < b ? -1 : Number(a > b));

const sorted = (fields: Field[]): Field[] => fields.sort((a, b) => compare(a[0], b[0]) || compare(a[1], b[1]));

const sortedForm = rememberedFor((body: Uint8Array): Field[] | undefined => {
  const form = urlEncodedForm(body);
  return form && sorted(form.map(([name, value]) => [name, decode(value())]));
});

export const isForm = ({ request }: Message): boolean =>
  request.body.length === 0 || isUrlEncoded(request.headers["content-type"] ?? "");

/** The fields by name and then by value. Any other body has none, since a signature over them would not cover it. */
export const sortedFields = (message: Message): Field[] | undefined =>
  isForm(message) ? sortedForm(message.request.body) : undefined;

export const joined = (fields: Field[]): string => fields.flat().join("");

function mandrillTexts(message: Message): Piece[][] {
  const fields = sortedFields(message);
  return fields ? [[message.request.url, joined(fields)]] : [];
}

function plivoTexts(message: Message): Piece[][] {
  const fields = sortedFields(message);
  const nonce = message.read("header:x-plivo-signature-v3-nonce");
  if (!fields || !nonce) return [];
  const [base, query] = splitUrl(message.request.url);
  const parameters = sorted([...new URLSearchParams(query)]).map((pair) => pair.join("="));
  const parts = [parameters.join("&"), joined(fields)].filter(Boolean);
  return [[base, parts.length > 0 ? `?${parts.join(".")}` : "", `.${nonce}`]];
}

/** Messages have only version 2, which signs the URL without its query, and nothing of the event. */
function plivoV2Texts(message: Message): Piece[][] {
  const nonce = message.read("header:x-plivo-signature-v2-nonce");
  // Nothing parts the URL from the nonce, so other characters would let a version 3 text pass as one.
  return nonce && /^[\w-]+$/.test(nonce) ? [[splitUrl(message.request.url)[0], nonce]] : [];
}

const plivo = (version: string, signed: string, texts: Signature["texts"]): Signature => ({
  in: `header:x-plivo-signature-${version}`,
  rotation: ",{sig}",
  encoding: "base64",
  signed: `${signed}{header:x-plivo-signature-${version}-nonce}`,
  texts,
});

/** The fields as PHP's `serialize` writes an array of strings. */
function paddleTexts(message: Message): Piece[][] {
  const fields = sortedFields(message)?.filter(([name]) => name !== "p_signature");
  if (!fields) return [];
  const strings = fields.flat().map((text) => `s:${Buffer.byteLength(text)}:"${text}";`);
  return [[`a:${fields.length}:{${strings.join("")}}`]];
}

export const forms: Provider[] = [
  {
    id: "mandrill",
    name: "Mandrill",
    aliases: ["mailchimp-transactional"],
    ...reported("anymail/django-anymail/blob/main/anymail/webhooks/mandrill.py"),
    secretHelp: "The webhook's key, which Mandrill shows once the webhook is made.",
    signature: {
      in: "header:x-mandrill-signature",
      algorithm: "hmac-sha1",
      encoding: "base64",
      signed: "{url}{fields}",
      texts: mandrillTexts,
    },
    eventType: ["{field:mandrill_events.0.event}", "{field:mandrill_events.0.type}"],
    handshake: { method: "HEAD" },
    sample: { type: "send", form: true, fields: {} },
  },
  {
    id: "plivo",
    name: "Plivo",
    ...documented("plivo/plivo-python/blob/master/plivo/utils/signature_v3.py"),
    secretHelp: "The auth token of the account or subaccount.",
    signature: [plivo("v3", "{url}{fields}.", plivoTexts), plivo("v2", "{url}", plivoV2Texts)],
    eventType: ["{field:Event}", "{field:Status}", "{field:CallStatus}"],
    sendsGet: true,
    answer: { headers: { "content-type": "text/xml" }, text: "<Response/>" },
    sample: { type: "Hangup", form: true },
  },
  {
    id: "paddle-classic",
    name: "Paddle Classic",
    ...documented("developer.paddle.com/webhook-reference/verifying-webhooks"),
    secretHelp: "Your public key, under Developer Tools, Public Key.",
    signature: {
      in: "field:p_signature",
      algorithm: "rsa-sha1",
      encoding: "base64",
      signed: "{fields}",
      texts: paddleTexts,
    },
    eventId: "{field:alert_id}",
    idScope: "{field:alert_name}",
    eventType: "{field:alert_name}",
  },
];
