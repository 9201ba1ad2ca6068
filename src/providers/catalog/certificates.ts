import { type KeyObject, X509Certificate } from "node:crypto";
import type { Surroundings } from "../types";

const MAX_CACHED = 64;
const TIMEOUT_MS = 5000;

const keys = new Map<string, KeyObject>();

/**
 * Fetches text from a provider.
 * Returns undefined if the host refuses, and throws if the host is failing, so that the sender retries.
 */
export async function getFromProvider(url: string, { fetch }: Surroundings): Promise<string | undefined> {
  // A redirect could lead away from the host that was checked.
  const response = await fetch(url, { redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
  const text = await response.text();
  if (response.status >= 500 || response.status === 429) {
    throw new Error(`${new URL(url).host} answered ${response.status}`);
  }
  return response.status === 200 ? text : undefined;
}

/**
 * Fetches a certificate's key.
 * The caller must check that the URL is the provider's own, as nothing else vouches for the certificate.
 */
export async function certifiedKey(url: string, around: Surroundings): Promise<KeyObject | undefined> {
  const cached = keys.get(url);
  if (cached) return cached;
  const pem = await getFromProvider(url, around);
  if (!pem?.includes("-----BEGIN CERTIFICATE-----")) return undefined;
  const { publicKey } = new X509Certificate(pem);
  if (keys.size >= MAX_CACHED) keys.clear();
  keys.set(url, publicKey);
  return publicKey;
}
