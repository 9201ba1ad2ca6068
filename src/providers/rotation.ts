// Which of a webhook's or an endpoint's secrets count, after rotations.

/** A secret that has been replaced. It verifies until `until`, and after that only explains a refusal. */
export interface OldSecret {
  secret: string;
  /** 0 if the secret was ended on purpose, so that a clock that steps back cannot revive it. */
  until: number;
  /** When the secret was ended on purpose. */
  endedAt?: number;
}

export interface Secrets {
  secret: string;
  /** The secret before the last change. */
  previous?: OldSecret;
  /** The secrets before `previous`, newest first. */
  earlier?: OldSecret[];
}

const ENDED_KEPT = 3;

/** The old secrets whose overlap still lasts, newest first. */
export function overlapping(secrets: Secrets, now: number): OldSecret[] {
  return oldSecrets(secrets).filter(({ secret, until }) => now < until && secret !== secrets.secret);
}

export function liveSecrets(secrets: Secrets, now: number): string[] {
  if (!secrets.previous) return secrets.secret ? [secrets.secret] : [];
  return [...new Set([secrets.secret, ...overlapping(secrets, now).map(({ secret }) => secret)])].filter(Boolean);
}

export function endedSecrets(secrets: Secrets, now: number): { secret: string; until: number }[] {
  return oldSecrets(secrets)
    .filter(({ until }) => now >= until)
    .map(({ secret, until, endedAt }) => ({ secret, until: endedAt ?? until }));
}

export function allSecrets(secrets: Secrets): string[] {
  return [secrets.secret, ...oldSecrets(secrets).map(({ secret }) => secret)];
}

/** Puts `secret` in force, and lets the one that it replaces last for `overlapMs`. Older ones keep their own times. */
export function withNewSecret(before: Secrets, secret: string, now: number, overlapMs: number): Secrets {
  // A call that is made twice must not change the overlap that the first began.
  if (secret === before.secret) return secretsOf(secret, oldSecrets(before));
  const replaced = { secret: before.secret, until: now + overlapMs };
  const all = [overlapMs > 0 ? replaced : ended(replaced, now), ...oldSecrets(before)];
  const forgotten = all.filter(({ until }) => now >= until).slice(ENDED_KEPT);
  return secretsOf(
    secret,
    all.filter((old) => !forgotten.includes(old)),
  );
}

export function withoutOverlaps(secrets: Secrets, now: number): Secrets {
  return secretsOf(
    secrets.secret,
    oldSecrets(secrets).map((old) => (now < old.until ? ended(old, now) : old)),
  );
}

/** Leaves out the secrets that have ended, so that none of them verifies a request of an earlier time. */
export function withoutEnded(secrets: Secrets, now: number): Secrets {
  return secretsOf(secrets.secret, overlapping(secrets, now));
}

function ended({ secret }: OldSecret, now: number): OldSecret {
  return { secret, until: 0, endedAt: now };
}

function oldSecrets({ previous, earlier = [] }: Secrets): OldSecret[] {
  return previous ? [previous, ...earlier] : [];
}

function secretsOf(secret: string, [previous, ...earlier]: OldSecret[]): Secrets {
  return { secret, previous, earlier: earlier.length > 0 ? earlier : undefined };
}
