import { randomBytes } from "node:crypto";
import { publicKeyOf } from "./public-key";
import { providerOf } from "./registry";
import { isPublicKey, type Signature, signaturesFor } from "./scheme";
import { SettingError } from "./types";

const MAX_LENGTH = 4096;
const EDGES = /^[\s\u200b-\u200d\u2060]+|[\s\u200b-\u200d\u2060]+$/g;
const QUOTED = /^(?:"(.*)"|'(.*)'|`(.*)`|“(.*)”|‘(.*)’)$/s;

function unwrapped(pasted: string): string {
  const text = pasted.replace(EDGES, "");
  const inner = QUOTED.exec(text)?.slice(1).join("");
  return inner === undefined ? text : unwrapped(inner);
}

/** Why the secret cannot be a key for this signature, if it cannot. No message repeats the secret. */
function faultOf(signature: Signature, secret: string, name: string): string | undefined {
  if (isPublicKey(signature) && !signature.jwt) {
    if (secret.includes("PRIVATE KEY")) return `is a private key. Paste the public key that ${name} shows`;
    return publicKeyOf(signature, secret)
      ? undefined
      : `is not the public key that ${name} shows. Copy it again, whole`;
  }
  if (/[\r\n]/.test(secret)) return "has a line break inside it. Paste the secret alone";
  if (/[\p{Cc}\u200b-\u200d\u2060\ufeff\ufffd]/u.test(secret)) return "has an invisible character in it. Copy it again";
  if (/[•●…]|\*{4}/.test(secret)) return "looks masked or cut short. Reveal it, then copy it whole";
  if (signature.algorithm === "basic" && !secret.includes(":")) return "must be written as user:password";
  if (signature.key === "hex" && !/^([0-9a-f]{2})+$/i.test(secret)) return `must be in hex, as ${name} shows it`;
  const encoded = signature.key === "whsec" ? secret.replace(/^whsec_/, "") : secret;
  if ((signature.key === "whsec" || signature.key === "base64") && !/^[\w+/-]{2,}={0,2}$/.test(encoded)) {
    return `must be ${signature.key === "whsec" ? "whsec_ and then " : ""}base64, as ${name} shows it`;
  }
  return undefined;
}

/** Strips the spaces and quotes around a pasted secret. It throws a `SettingError` for a secret that cannot work. */
export function cleanSecret(id: string, pasted: string, scheme?: unknown): string {
  const provider = providerOf(id, scheme);
  const refuse = (fault: string) => new SettingError("secret", `The secret ${fault}.`);
  if (pasted.length > MAX_LENGTH) throw refuse(`is longer than ${MAX_LENGTH} characters. Paste the secret alone`);
  const secret = unwrapped(pasted);
  if (secret === "") throw refuse("is empty. If it comes from a variable, check that the variable is set");
  if (/^(export )?([A-Z\d]+_)+(SECRET|KEY|TOKEN)=[^=]/.test(secret))
    throw refuse("starts with a variable's name. Paste the value alone");
  if (provider.secretForm && !provider.secretForm[0].test(secret)) throw refuse(`must be ${provider.secretForm[1]}`);
  const faults = provider.check
    ? []
    : signaturesFor(provider, secret).map((signature) => faultOf(signature, secret, provider.name));
  if (faults[0] && faults.every(Boolean)) throw refuse(faults[0]);
  return secret;
}

/** For a secret that receivers must load. Their libraries take only the padded, standard spelling of base64. */
export function checkLoads(id: string, secret: string, scheme?: unknown): void {
  const key = signaturesFor(providerOf(id, scheme), secret)[0]?.key;
  if (key !== "whsec" && key !== "base64") return;
  const encoded = key === "whsec" ? secret.replace(/^whsec_/, "") : secret;
  if (Buffer.from(encoded, "base64").toString("base64") === encoded) return;
  const form = `${key === "whsec" ? "whsec_ and then " : ""}base64 with its padding`;
  throw new SettingError(
    "secret",
    `The secret must be ${form}, or the receiver's library cannot load it. Give one in that form, or have a new one made.`,
  );
}

/** A random secret in the form that the provider's scheme needs. */
export function makeSecret(id: string, scheme?: unknown): string {
  const signature = signaturesFor(providerOf(id, scheme), "")[0];
  if (signature?.key === "whsec") return `whsec_${randomBytes(32).toString("base64")}`;
  if (signature?.key === "base64") return randomBytes(32).toString("base64");
  const secret = randomBytes(24).toString("hex");
  return signature?.algorithm === "basic" ? `hookhold:${secret}` : secret;
}
