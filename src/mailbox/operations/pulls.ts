// Receiving events and answering for them over plain HTTP.
import type { AgentFrame } from "../../protocol/schemas/events";
import { socketConsumer } from "../dispatch/sockets/connections";
import type { Operations, Uses } from "./types";

type Context = Uses<"consumers" | "pulls" | "receipts">;

export const pullOperations: Operations<"pull" | "ack" | "nack" | "working", Context> = {
  pull: ({ consumers, pulls }, { consumer, max }) => pulls.pull(socketConsumer(consumers, consumer), max),
  ack: (context, input) => applyFrame(context, input.consumer, { ...input, type: "ack" }),
  nack: (context, input) => applyFrame(context, input.consumer, { ...input, type: "nack" }),
  working: (context, input) => applyFrame(context, input.consumer, { ...input, type: "working" }),
};

function applyFrame({ consumers, receipts }: Context, consumer: string, frame: AgentFrame): { receipts: string[] } {
  receipts.apply(socketConsumer(consumers, consumer), frame);
  return { receipts: frame.receipts };
}
