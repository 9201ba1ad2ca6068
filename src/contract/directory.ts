// What the Worker may ask of the directory of agents.
import type { Page, Paging } from "../protocol/paging";
import type { Result } from "./result";

/** The calls that make or delete an agent. */
export type Lifecycle = "createAgent" | "importAgent" | "deleteAgent";

export interface DirectoryApi {
  has(id: string): boolean;
  list(paging: Paging): Page<{ id: string; createdAt: number }>;
  /** Runs a call that may make or delete an agent, and keeps the list of names true. */
  change(id: string, name: Lifecycle, input: object, origin: string): Promise<Result<unknown>>;
}
