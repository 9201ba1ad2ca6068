import type { ToolAnnotations } from "@modelcontextprotocol/server";
import type * as z from "zod";
import type { CallOptions } from "../client/client";
import type { RouteName } from "../protocol/routes";
import type { Session } from "./session";

export interface Tool<Shape extends z.ZodRawShape = z.ZodRawShape> {
  description: string;
  /** A token is offered the tool only if it may call all of these. The API checks each call again. */
  routes: RouteName[];
  annotations: ToolAnnotations;
  input: Shape;
  run(session: Session, input: z.output<z.ZodObject<Shape>> & { agent?: string }, call: CallOptions): Promise<object>;
}

export const READS: ToolAnnotations = { readOnlyHint: true };
export const CHANGES: ToolAnnotations = { destructiveHint: false };
export const DISRUPTS: ToolAnnotations = { destructiveHint: true, idempotentHint: true };

/** Returns its argument. It exists so that TypeScript infers the input of `run` from `input`. */
export function tool<Shape extends z.ZodRawShape>(definition: Tool<Shape>): Tool {
  return definition as unknown as Tool;
}
