import type { WithDispatch } from "../dispatch";
import { BufferedMap } from "../storage/buffered-map";
import { Arrivals } from "./arrivals";
import { AwaitedReplies } from "./awaited-replies";
import { KvBudget } from "./kv-budget";
import { Loans } from "./loans";
import { Quota } from "./quota";
import { Rejections } from "./rejections";
import { Repeats } from "./repeats";
import { WaitingRoom } from "./waiting-room";
import { WebhookHealth } from "./webhook-health";

export type WithIntake = ReturnType<typeof addIntake>;

export function addIntake(below: WithDispatch) {
  const { env, db, counters, clock } = below;
  const webhookHealth = new WebhookHealth(new BufferedMap(db, counters, "webhookHealth"), clock);
  const rejections = new Rejections({ ...below, webhookHealth, table: below.rejectionTable });
  const loans = new Loans(below);
  const parts = { ...below, webhookHealth, rejections, loans, quota: new Quota({ ...below, loans, rejections }) };
  const repeats = new Repeats(parts);
  const kvBudget = new KvBudget(env, counters, clock);
  const arrivals = new Arrivals({ ...parts, repeats, kvBudget, awaitedReplies: new AwaitedReplies(below) });
  return { ...parts, repeats, arrivals, waitingRoom: new WaitingRoom(below) };
}
