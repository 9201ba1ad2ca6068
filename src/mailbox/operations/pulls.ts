// Receiving events and answering for them over plain HTTP.
import type { AgentFrame } from "../../protocol/schemas/events";
import { socketConsumer } from "../dispatch/sockets/connections";
import type { ConsumerRecord } from "../storage/consumers";
import type { Operations, Uses } from "./types";

type Context = Uses<"consumers" | "pulls" | "receipts" | "idle">;

export const pullOperations: Operations<"pull" | "ack" | "nack" | "working", Context> = {
  pull: (context, { consumer, max }) => context.pulls.pull(reading(context, consumer), max),
  ack: (context, input) => applyFrame(context, input.consumer, { ...input, type: "ack" }),
  nack: (context, input) => applyFrame(context, input.consumer, { ...input, type: "nack" }),
  working: (context, input) => applyFrame(context, input.consumer, { ...input, type: "working" }),
};

function applyFrame(context: Context, consumer: string, frame: AgentFrame): { receipts: string[] } {
  context.receipts.apply(reading(context, consumer), frame);
  return { receipts: frame.receipts };
}

function reading({ consumers, idle }: Context, id: string): ConsumerRecord {
  const consumer = socketConsumer(consumers, id);
  idle.noteRead(consumer);
  return consumer;
}
