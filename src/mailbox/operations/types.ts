import type { TokenRecord } from "../../contract/mailbox";
import type { Checked, Output } from "../../protocol/operations";
import type { RouteName } from "../../protocol/routes";
import type { Party } from "../access/allowances";
import type { Share } from "../access/share";
import type { Services } from "../services";
import type { Commit } from "../storage/database";

export interface CallDetails {
  /** Where senders reach the relay. */
  origin: string;
  /** This call has just made the agent. */
  isNew: boolean;
  /** The caller's token, or undefined for the admin's. */
  caller: TokenRecord | undefined;
  /** Whose allowances the call counts against. */
  party: Party;
  /** What of the agent that token reaches. A route that a `bound` or `portal` token opens finds things only through this. */
  share: Share;
}

/** What its `engine` commits is put down to the caller in the log of changes. */
export type OperationContext = Omit<Services, "engine"> & CallDetails & { engine: { commit: Commit } };

/** The parts of the mailbox, and the details of the call, that a file of operations uses. */
export type Uses<K extends keyof OperationContext> = Pick<OperationContext, K>;

/** Operations that each run in one transaction. */
export type Operations<N extends RouteName, Context> = { [K in N]: (context: Context, input: Checked<K>) => Output<K> };

/** Operations that make several commits of their own, and let senders in between those. */
export type LongOperations<N extends RouteName, Context> = {
  [K in N]: (context: Context, input: Checked<K>) => Promise<Output<K>>;
};
