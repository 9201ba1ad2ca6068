// Builds a mailbox, folder by folder. Each folder's index.ts adds its parts to those below it. Nothing here touches storage.

import type { Env } from "../contract/env";
import type { Alarm } from "../runtime/alarm";
import { addAccess } from "./access";
import { addCatchUp } from "./catch-up";
import { addChanges } from "./changes";
import { addDispatch } from "./dispatch";
import { Engine } from "./engine";
import { addHistory } from "./history";
import { addIntake } from "./intake";
import { addMaintenance } from "./maintenance";
import type { DescribeAgent } from "./maintenance/reporter";
import { addNotices } from "./notices";
import { addQueue } from "./queue";
import { createStorage } from "./storage";
import type { ConsumerRecord } from "./storage/consumers";
import type { Commit } from "./storage/database";
import { addTrace } from "./trace";
import { addWaits } from "./waits";

/** The parts that the Durable Object and the management operations call. */
export type Services = ReturnType<typeof addMaintenance> & { engine: Engine };

export function createServices(ctx: DurableObjectState, env: Env, alarm: Alarm, describe: DescribeAgent): Services {
  // The calls that go up and need an answer: these two, and `describe`. All others are storage/signals.ts.
  const commit: Commit = (work) => services.engine.commit(work);
  const cursorOf = (consumer: ConsumerRecord): string => services.subscriptions.cursorOf(consumer);

  const withQueue = addQueue(addNotices(addChanges(addAccess(createStorage(ctx, env)))));
  const withWaits = addWaits(addTrace(addHistory(addIntake(addDispatch({ ...withQueue, commit, cursorOf })))));
  const parts = addMaintenance({ ...addCatchUp(withWaits), describe });
  const services: Services = { ...parts, engine: new Engine({ ...parts, alarm }) };
  return services;
}
