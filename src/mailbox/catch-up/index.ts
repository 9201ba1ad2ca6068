import type { WithWaits } from "../waits";
import { Gaps } from "./gaps";
import { Judge } from "./judge";
import { Outages } from "./outages";
import { SenderCalls } from "./sender-calls";
import { SweepSteps } from "./sweep-steps";
import { Sweeps } from "./sweeps";
import { Wanted } from "./wanted";

export type WithCatchUp = ReturnType<typeof addCatchUp>;

export function addCatchUp(below: WithWaits) {
  const outages = new Outages(below);
  const gaps = new Gaps({ ...below, outages });
  const judge = new Judge({ ...below, gaps });
  const parts = { ...below, gaps, judge, wanted: new Wanted({ ...below, judge }) };
  const sweeps = new Sweeps(parts);
  return { ...parts, sweeps, sweepSteps: new SweepSteps({ ...parts, outages, sweeps, calls: new SenderCalls(below) }) };
}
