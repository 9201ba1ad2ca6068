// What an operator calls an agent. Its stored id is always in lower case, as it is in URLs, tokens and its object's name.
import type { Agent } from "../../protocol/schemas/agents";
import type { AgentRecord } from "../storage/settings";
import { patched } from "./editing";

type Labels = Pick<AgentRecord, "name" | "metadata">;

export function idsOf(typed: string): Pick<AgentRecord, "id" | "spelling"> {
  const id = typed.toLowerCase();
  return id === typed ? { id } : { id, spelling: typed };
}

/** `metadata` is replaced as a whole. */
export function withLabels<T extends Labels>(
  before: T,
  { name, metadata }: { name?: string | null; metadata?: Labels["metadata"] | null },
): T {
  const isEmpty = metadata && Object.keys(metadata).length === 0;
  return patched<Labels>(before, { name: name === "" ? null : name, metadata: isEmpty ? null : metadata }) as T;
}

export function labelsView({ id, spelling, name, metadata }: AgentRecord): Pick<Agent, "id" | "name" | "metadata"> {
  return { id: spelling ?? id, name: name ?? null, metadata: metadata ?? {} };
}
