import type { WithStorage } from "../storage";
import { Allowances } from "./allowances";
import { Masks } from "./masks";
import { Shares } from "./share";

export type WithAccess = ReturnType<typeof addAccess>;

export function addAccess(below: WithStorage) {
  const masks = new Masks(below);
  const allowances = new Allowances(below.tokens, below.clock, below.counters);
  return { ...below, masks, allowances, shares: new Shares({ ...below, masks }) };
}
