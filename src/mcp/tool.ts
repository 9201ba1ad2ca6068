import type { ToolAnnotations } from "@modelcontextprotocol/server";
import type * as z from "zod";
import type { CallOptions, Client } from "../client/client";
import type { Scope } from "../protocol/routes";

export interface Tool<Shape extends z.ZodRawShape = z.ZodRawShape> {
  description: string;
  /** The lowest scope that may list and call this tool. The API checks the scope again. */
  scope: Scope;
  annotations: ToolAnnotations;
  input: Shape;
  run(client: Client, input: z.output<z.ZodObject<Shape>> & { agent?: string }, call: CallOptions): Promise<object>;
}

export const READS: ToolAnnotations = { readOnlyHint: true };
export const CHANGES: ToolAnnotations = { readOnlyHint: false, destructiveHint: false };

/** Returns its argument. It exists so that TypeScript infers the input of `run` from `input`. */
export function tool<Shape extends z.ZodRawShape>(definition: Tool<Shape>): Tool {
  return definition as unknown as Tool;
}
