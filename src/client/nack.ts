import { LIMITS } from "../protocol/limits";
import type { AgentFrame } from "../protocol/schemas/events";

export interface NackOptions {
  /** Try again after this long, and not when the consumer's policy says. */
  delayMs?: number;
  /** Fail the event now. It can still be replayed. */
  final?: boolean;
  /** For the audit log: what your own downstream answered. */
  statusCode?: number;
  response?: string;
}

/** Any error that a handler throws nacks the event. A `Nack` can also set the delay, or fail the event for good. */
export class Nack extends Error {
  override readonly name: string = "Nack";

  constructor(message: string, options: NackOptions = {}) {
    super(message);
    Object.assign(this, options);
  }
}

/**
 * Thrown by a handler to put its event off. That uses no attempt, is no failure, and holds up no other event.
 *
 * @example throw new Snooze("2h"); // or a Date, or "tomorrow 9:00 Europe/Berlin"
 */
export class Snooze extends Error {
  override readonly name: string = "Snooze";
  readonly until: string;

  constructor(until: Date | string) {
    const text = until instanceof Date ? until.toISOString() : String(until);
    super(`snoozed: ${text}`);
    this.until = text;
  }
}

/** Thrown by a handler to close the listener and return this event and all that wait, with no attempt used. */
export class GiveBack extends Error {
  override readonly name: string = "GiveBack";
}

const MAX_DELAY_MS = 30 * 86_400_000;

/** Builds a nack from a thrown error. Other libraries' errors use the same field names, so invalid values are left out. */
export function nackFrame(receipt: string, error: unknown): AgentFrame {
  const { message, delayMs, final, statusCode, response } = Object(error) as Record<string, unknown>;
  const isStatus = typeof statusCode === "number" && /^[1-9]\d\d$/.test(String(statusCode));
  return {
    type: "nack",
    receipts: [receipt],
    error: String(message || error).slice(0, LIMITS.responseBytes),
    delayMs: typeof delayMs === "number" && delayMs >= 0 ? Math.min(delayMs, MAX_DELAY_MS) : undefined,
    final: final === true || undefined,
    statusCode: isStatus ? statusCode : undefined,
    response: typeof response === "string" ? response.slice(0, LIMITS.responseBytes) : undefined,
  };
}
