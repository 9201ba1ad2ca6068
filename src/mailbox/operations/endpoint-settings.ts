// The settings that only an `http` consumer has, and when a change calls for a new challenge.
import type { Env } from "../../contract/env";
import { invalid } from "../../protocol/errors";
import type { ConsumerSettings } from "../../protocol/schemas/consumers";
import { cleanSecret, makeSecret, resolveProvider, SettingError, signsInHeaders } from "../../providers";
import { randomId } from "../../runtime/random";
import { checkAddress } from "../outbound/address";
import type { Endpoint } from "../storage/records";
import { patched } from "./editing";

export const ENDPOINT_FIELDS = [
  "url",
  "headers",
  "signing",
  "secret",
  "verify",
  "maxConcurrency",
  "ratePerSecond",
] as const;
const OURS_TO_SET: RegExp =
  /^(host|content-length|expect|connection|transfer-encoding|upgrade|te|keep-alive|x-hookhold-.*)$/;

export function withEndpointSettings(before: Endpoint, settings: ConsumerSettings, env: Env): Endpoint {
  const { url, headers, signing, secret, verify, maxConcurrency, ratePerSecond } = settings;
  const reserved = Object.keys(headers ?? {}).find((name) => OURS_TO_SET.test(name));
  if (reserved) throw invalid(`headers.${reserved}`, "is set by the relay");
  const endpoint = patched(before, {
    url: url === undefined ? undefined : checkAddress("url", url, env),
    headers: headers && Object.keys(headers).length === 0 ? null : headers,
    signing: signing ? signingScheme(signing) : signing === undefined ? undefined : null,
    verify: verify === true ? null : verify,
    maxConcurrency,
    ratePerSecond,
  });
  return { ...endpoint, secret: secretFor(endpoint, secret ?? (before.secret || undefined)) };
}

/** The secret in the form that the endpoint's scheme needs. A random one suits Standard Webhooks too. */
export function secretFor({ signing }: Endpoint, given: string | undefined): string {
  const scheme = signing && signing !== "original" ? signing : null;
  return given === undefined ? makeSecret(scheme ?? "standard-webhooks") : cleanSecret(scheme ?? "hookhold", given);
}

/** A fresh start: what was held against it is forgotten, and it must answer a challenge unless `verify` is off. */
export function startedAfresh(endpoint: Endpoint): Endpoint {
  const challenge = endpoint.verify === false ? null : randomId(32);
  return patched(endpoint, { challenge, verificationError: null, autoDisabledReason: null, health: {} });
}

function signingScheme(typed: string): string {
  if (typed.toLowerCase() === "original") return "original";
  let provider: string;
  try {
    provider = resolveProvider(typed);
  } catch (error) {
    throw error instanceof SettingError ? invalid("signing", error.message) : error;
  }
  if (provider !== "custom" && signsInHeaders(provider)) return provider;
  throw invalid("signing", `"${provider}" does not sign headers with a shared secret. Try "standard-webhooks".`);
}
