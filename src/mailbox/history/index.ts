import type { WithIntake } from "../intake";
import { History } from "./history";
import { Search } from "./search";
import { SentBodies } from "./sent-bodies";
import { Watchers } from "./watchers";

export type WithHistory = ReturnType<typeof addHistory>;

export function addHistory(below: WithIntake) {
  const parts = { ...below, search: new Search(below), sentBodies: new SentBodies(below) };
  const history = new History(parts);
  return { ...parts, history, watchers: new Watchers({ ...parts, history }) };
}
