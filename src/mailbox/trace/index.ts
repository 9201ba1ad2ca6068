import type { WithHistory } from "../history";
import { Accounts } from "./accounts";
import { Finder } from "./finder";

export type WithTrace = ReturnType<typeof addTrace>;

export function addTrace(below: WithHistory) {
  return { ...below, finder: new Finder(below), accounts: new Accounts(below) };
}
