import type { WithAccess } from "../access";
import { ChangeLog } from "./log";
import { PastSettings } from "./past-settings";

export type WithChanges = ReturnType<typeof addChanges>;

export function addChanges(below: WithAccess) {
  return { ...below, changes: new ChangeLog(below), pastSettings: new PastSettings(below.changeTable) };
}
