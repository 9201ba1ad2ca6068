import type { WithTrace } from "../trace";
import { LookBack } from "./look-back";
import { WaitLookup } from "./lookup";
import { WaitMatcher } from "./matcher";
import { WaitNotifier } from "./notifier";
import { Waits } from "./waits";

export type WithWaits = ReturnType<typeof addWaits>;

export function addWaits(below: WithTrace) {
  const lookup = new WaitLookup(below);
  const waits = new Waits({ ...below, lookup, notifier: new WaitNotifier(below) });
  const matcher = new WaitMatcher({ ...below, lookup, waits });
  return { ...below, waits, waitMatcher: matcher, lookBack: new LookBack({ ...below, matcher }) };
}
