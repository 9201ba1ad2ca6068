// The settings that only an `http` consumer has, and when a change calls for a new challenge.

import { isDeepStrictEqual } from "node:util";
import { checkedSigning, checkHeaderNames, signerOf } from "../../contract/attempt-format";
import type { Env } from "../../contract/env";
import { isSealed } from "../../contract/vault";
import { type Chooser, checkNewAddress } from "../../http/address";
import { checkCanEmail } from "../../http/notices";
import { invalid } from "../../protocol/errors";
import { type ConsumerSettings, ENDPOINT_SETTINGS } from "../../protocol/schemas/consumers";
import { checkLoads, cleanSecret, makeSecret } from "../../providers";
import { randomId } from "../../runtime/random";
import type { Endpoint } from "../storage/consumers";
import { patched } from "./editing";

export const ENDPOINT_FIELDS: (keyof ConsumerSettings)[] = ["url", "secret", ...ENDPOINT_SETTINGS.names];
const SET_BY_RELAY = /^(host|content-length|expect|connection|transfer-encoding|upgrade|te|keep-alive|x-hookhold-.*)$/;

export function withEndpointSettings(
  before: Endpoint,
  settings: ConsumerSettings,
  env: Env,
  chooser: Chooser,
): Endpoint {
  const { url, headers, renamedHeaders, signing, secret } = settings;
  const reserved = Object.keys(headers ?? {}).find((name) => SET_BY_RELAY.test(name));
  if (reserved) throw invalid(`headers.${reserved}`, "is set by the relay");
  if (settings.notifyEmail) checkCanEmail("notifyEmail", env);
  const address = url === undefined ? before.url : checkNewAddress("url", url, env, chooser);
  const endpoint = ENDPOINT_SETTINGS.patched(
    { ...before, url: address },
    {
      ...settings,
      headers: headers && Object.keys(headers).length === 0 ? null : headers,
      renamedHeaders: renamedHeaders && Object.keys(renamedHeaders).length === 0 ? null : renamedHeaders,
      signing: checkedSigning(signing),
    },
  );
  checkHeaderNames(endpoint);
  const keepsSecret = secret === undefined || secret === before.secret;
  const keepsScheme = isDeepStrictEqual(endpoint.signing, before.signing);
  if (keepsSecret && before.secret && (isSealed(before.secret) || keepsScheme)) return endpoint;
  return { ...endpoint, secret: secretFor(endpoint, secret ?? (before.secret || undefined)) };
}

/** The secret in the form that the endpoint's scheme needs. A random one suits Standard Webhooks too. */
export function secretFor({ signing }: Endpoint, given: string | undefined): string {
  const { provider, scheme } = signerOf(signing) ?? {};
  if (given === undefined) return makeSecret(provider ?? "standard-webhooks", scheme);
  const secret = cleanSecret(provider ?? "hookhold", given, scheme);
  if (provider) checkLoads(provider, secret, scheme);
  return secret;
}

/** Forgets the endpoint's failures, and gives it a new challenge unless `verify` is off. */
export function restarted(endpoint: Endpoint): Endpoint {
  const challenge = endpoint.verify === false ? null : randomId(32);
  return patched(endpoint, { challenge, verificationError: null, autoDisabledReason: null, health: {} });
}
