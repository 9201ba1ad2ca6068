// What Cloudflare's free plan allows a whole account, and how near an agent is to each daily allowance.

export interface Allowances {
  rowsWritten: number;
  rowsRead: number;
  requests: number;
  awakeSeconds: number;
}

/** The seconds are 13,000 GB-s, at the 128 MB that an object is billed for. */
export const FREE_PLAN: Allowances = {
  rowsWritten: 100_000,
  rowsRead: 5_000_000,
  requests: 100_000,
  awakeSeconds: 101_562,
};

export const ALLOWANCE_NAMES: Record<keyof Allowances, string> = {
  rowsWritten: "rows written",
  rowsRead: "rows read",
  requests: "requests",
  awakeSeconds: "seconds awake",
};

export const ALLOWANCES = Object.keys(ALLOWANCE_NAMES) as (keyof Allowances)[];

/** The allowances that only the whole relay can come near: the Worker's own requests in a day, and storage. */
export const FREE_WORKER_REQUESTS = 100_000;
export const FREE_STORED_BYTES = 5e9;

export const NEARLY_SPENT = 0.8;
export const MOVE_TO_PAID = 'Move to the Workers Paid plan, and set the variable PLAN to "paid".';

/**
 * How far an agent's use of an allowance may move from what it has `reported`, before it reports again. A report costs a few
 * rows, so the step grows to 1%. It starts small, because many small agents can spend an allowance together.
 */
export function reportingStep(reported: number, allowance: number): number {
  return reported < 0.002 * allowance ? 0.002 * allowance : Math.min(reported / 2, 0.01 * allowance);
}

export function nearlySpent(used: Allowances): keyof Allowances | undefined {
  return ALLOWANCES.find((one) => used[one] >= NEARLY_SPENT * FREE_PLAN[one]);
}
