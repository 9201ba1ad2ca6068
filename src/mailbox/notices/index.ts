import type { WithChanges } from "../changes";
import { Faults } from "./faults";
import { Notices } from "./notices";
import { Outbox } from "./outbox";

export type WithNotices = ReturnType<typeof addNotices>;

export function addNotices(below: WithChanges) {
  const outbox = new Outbox(below);
  const notices = new Notices(outbox, below.agent, below.clock);
  const faults = new Faults({ ...below, notices });
  below.db.effectFailed.listen((fault) => faults.report("sending after a commit", fault));
  return { ...below, outbox, notices, faults };
}
