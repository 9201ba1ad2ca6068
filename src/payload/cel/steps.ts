// Bounds an expression's time and memory by an allowance of steps.
import { PayloadError } from "../error";

export const MAX_STEPS = 100_000;

let allowed = MAX_STEPS;
let stepsLeft = MAX_STEPS;

export function spend(steps: number): void {
  stepsLeft -= steps;
  if (stepsLeft < 0) throw new PayloadError(`It takes more than ${allowed} steps on this event`);
}

/** Runs one evaluation with a full allowance, and reports the steps that it took. */
export function counted<T>(evaluate: () => T, report: (steps: number) => void, maxSteps: number = MAX_STEPS): T {
  allowed = maxSteps;
  stepsLeft = maxSteps;
  try {
    return evaluate();
  } finally {
    report(maxSteps - Math.max(0, stepsLeft));
  }
}
