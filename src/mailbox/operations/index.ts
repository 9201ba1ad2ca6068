// The management calls that a mailbox answers, by the name of their route.

import type { MailboxOperation } from "../../contract/mailbox";
import type { Checked } from "../../protocol/operations";
import type { Services } from "../services";
import { addAgent, agentOperations, longAgentOperations } from "./agents";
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
import type { CallDetails } from "./types";
import { webhookOperations } from "./webhooks";

type Operation = (context: Services & CallDetails, input: never) => unknown;

const LONG_OPERATIONS = {
  ...longAgentOperations,
  ...longDeliveryOperations,
  ...longRejectionOperations,
  ...longPreviewOperations,
  ...longErasureOperations,
  ...longSubscriptionOperations,
};

const OPERATIONS: Record<MailboxOperation, Operation> = {
  ...agentOperations,
  ...metricsOperations,
  ...tokenOperations,
  ...webhookOperations,
  ...rejectionOperations,
  ...deliveryOperations,
  ...erasureOperations,
  ...consumerOperations,
  ...ephemeralConsumerOperations,
  ...pullOperations,
  ...eventPollOperations,
  ...subscriptionOperations,
  ...exportOperations,
  ...importOperations,
  ...LONG_OPERATIONS,
};

export function runOperation(services: Services, name: MailboxOperation, input: object, call: CallDetails): unknown {
  const run = (): unknown => OPERATIONS[name]({ ...services, ...call }, input as never);
  return name in LONG_OPERATIONS ? run() : services.engine.commit(run);
}

/** For a call that may make an agent: the work that stores the agent's first records. */
export function initializerFor(name: MailboxOperation, input: object): ((services: Services) => void) | undefined {
  if (name === "createAgent") return (services) => addAgent(services, input as Checked<"createAgent">);
  if (name !== "importAgent") return undefined;
  const { agent, records } = input as Checked<"importAgent">;
  const [first] = records;
  return first?.type === "agent" ? (services) => importAgentRecord(services, agent, first) : undefined;
}
