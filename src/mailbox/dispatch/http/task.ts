import type { Outgoing, Reply } from "../../../contract/egress";

/** Makes one HTTP request. A failure of the request is part of the reply. */
export type Send = (request: Outgoing, timeoutMs: number) => Promise<Reply>;

/** An attempt, a challenge or a notice: something to send once the transaction has committed. */
export interface HttpTask {
  run(send: Send): Promise<Reply>;
  /** Stores what the reply means. This runs in a later transaction, by when any setting may have changed. */
  record(reply: Reply): void;
}
