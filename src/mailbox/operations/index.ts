// The management calls that a mailbox answers, by the name of their route.

import type { MailboxOperation } from "../../contract/mailbox";
import { RelayError } from "../../protocol/errors";
import type { Checked } from "../../protocol/operations";
import { OWNER } from "../access/allowances";
import type { Services } from "../services";
import type { Commit } from "../storage/database";
import { addAgent, agentOperations, longAgentOperations } from "./agents";
import { catchUpOperations } from "./catch-up";
import { changeOperations } from "./changes";
import { consumerOperations } from "./consumers";
import { deliveryOperations, longDeliveryOperations } from "./deliveries";
import { ephemeralConsumerOperations } from "./ephemeral-consumers";
import { erasureOperations, longErasureOperations } from "./erasure";
import { eventPollOperations } from "./event-polls";
import { exportOperations } from "./export";
import { importAgentRecord, importOperations } from "./import";
import { metricsOperations } from "./metrics";
import { longPreviewOperations } from "./preview";
import { pullOperations } from "./pulls";
import { longRejectionOperations, rejectionOperations } from "./rejections";
import { longSubscriptionOperations, subscriptionOperations } from "./subscriptions";
import { tokenOperations } from "./tokens";
import { traceOperations } from "./trace";
import type { CallDetails, OperationContext } from "./types";
import { longWaitOperations, waitOperations } from "./waits";
import { webhookOperations } from "./webhooks";

type Operation = (context: OperationContext, input: never) => unknown;

const LONG_OPERATIONS = {
  ...longAgentOperations,
  ...longDeliveryOperations,
  ...longRejectionOperations,
  ...longPreviewOperations,
  ...longErasureOperations,
  ...longSubscriptionOperations,
  ...longWaitOperations,
};

const OPERATIONS: Record<MailboxOperation, Operation> = {
  ...agentOperations,
  ...metricsOperations,
  ...changeOperations,
  ...traceOperations,
  ...tokenOperations,
  ...webhookOperations,
  ...catchUpOperations,
  ...rejectionOperations,
  ...deliveryOperations,
  ...erasureOperations,
  ...consumerOperations,
  ...ephemeralConsumerOperations,
  ...pullOperations,
  ...eventPollOperations,
  ...subscriptionOperations,
  ...waitOperations,
  ...exportOperations,
  ...importOperations,
  ...LONG_OPERATIONS,
};

/** These answers are for a handler, which needs them exactly. A poll masks its events itself, for a token that only looks. */
const EXACT: MailboxOperation[] = ["pull", "signDelivery", "pollEvents", "putWait", "getWait"];

export async function runOperation(
  services: Services,
  name: MailboxOperation,
  input: object,
  call: CallDetails,
): Promise<unknown> {
  const commit: Commit = (work) => services.engine.commit(() => services.changes.as(call.caller, work));
  const work = (): unknown => OPERATIONS[name]({ ...services, ...call, engine: { commit } }, input as never);
  const run = (): unknown => (name in LONG_OPERATIONS ? work() : commit(work));
  if (call.party === OWNER || EXACT.includes(name)) return run();
  try {
    return services.masks.all.value(await run());
  } catch (error) {
    if (error instanceof RelayError) error.message = services.masks.all.text(error.message);
    throw error;
  }
}

/** For a call that may make an agent: the work that stores the agent's first records. */
export function initializerFor(name: MailboxOperation, input: object): ((services: Services) => void) | undefined {
  if (name === "createAgent") return (services) => addAgent(services, input as Checked<"createAgent">);
  if (name !== "importAgent") return undefined;
  const { agent, records } = input as Checked<"importAgent">;
  const [first] = records;
  return first?.type === "agent" ? (services) => importAgentRecord(services, agent, first) : undefined;
}
