// Each isolate keeps a copy of the relay's own tokens, so that the directory is off an event's way. Requests never share
// a call to it: see "The Worker caches settings" in docs/architecture.md.
import type { Env } from "../contract/env";
import { callDirectory } from "../contract/stubs";
import { RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import type { StoredRelayToken } from "../protocol/schemas/publishing";
import { logFault } from "../runtime/log";
import { withTimeout } from "../runtime/timeout";
import { TokenBucket } from "../runtime/token-bucket";

interface Surroundings {
  env: Env;
  ctx: Pick<ExecutionContext, "waitUntil">;
}

/** A copy of this age is renewed in the background. */
const RENEW_MS = 15_000;
/** An older copy opens nothing, which is what bounds the time that revoking takes. */
const TOO_OLD_MS = 30_000;
const POLL_MS = 50;
const POLLS = 100;

/** However many wrong tokens come, the directory hears from an isolate about twice a second. */
const loads = new TokenBucket(4, 500);

/** Loads are numbered, so that a slow one cannot replace the answer to a later one. */
let copy = { number: 0, askedAt: 0, byHash: new Map<string, StoredRelayToken>() };
let [lastAsked, askedAt] = [0, 0];

const ageOf = (time: number): number => Math.abs(Date.now() - time);

/** A refusal always rests on a copy that was asked for after the request came, so a new token works at once. */
export async function findRelayToken(call: Surroundings, hash: string): Promise<StoredRelayToken | undefined> {
  if (!copy.byHash.has(hash) || ageOf(copy.askedAt) >= TOO_OLD_MS) await newerCopy(call);
  else if (ageOf(askedAt) > RENEW_MS) call.ctx.waitUntil(load(call));
  const token = copy.byHash.get(hash);
  if (!token || (token.expiresAt !== undefined && token.expiresAt <= Date.now())) return undefined;
  if (ageOf(token.lastUsedAt ?? 0) >= LIMITS.tokenUseExactToMs) noteUse(call, token);
  return token;
}

/** The tokens have changed, so this isolate need not wait to learn of it. */
export function forgetRelayTokens(): void {
  copy = { number: ++lastAsked, askedAt: 0, byHash: new Map() };
}

async function newerCopy(call: Surroundings): Promise<void> {
  const before = lastAsked;
  const isNewer = (): boolean => copy.number > before && copy.askedAt > 0;
  for (let polls = 0; !isNewer(); polls++) {
    if (polls === POLLS)
      throw new RelayError(502, "unavailable", "The relay could not check the token, and stored nothing. Try again.");
    if (loads.take(Date.now())) {
      const loading = load(call);
      call.ctx.waitUntil(loading);
      await withTimeout(POLL_MS, loading).catch(() => {});
    }
    if (!isNewer()) await scheduler.wait(POLL_MS);
  }
}

async function load({ env }: Surroundings): Promise<void> {
  const asked = { number: ++lastAsked, askedAt: Date.now() };
  askedAt = asked.askedAt;
  try {
    const tokens = await callDirectory<StoredRelayToken[]>(env, (directory) => directory.relayTokens());
    if (asked.number > copy.number) copy = { ...asked, byHash: new Map(tokens.map((one) => [one.hash, one])) };
  } catch (fault) {
    logFault("reading the relay's tokens", fault);
  }
}

function noteUse({ env, ctx }: Surroundings, token: StoredRelayToken): void {
  token.lastUsedAt = Date.now();
  const noted = callDirectory(env, (directory) => directory.noteRelayTokenUse(token.id));
  ctx.waitUntil(noted.catch((fault: unknown) => logFault("noting a token's use", fault)));
}
