export type SenderProblem =
  | "token_refused"
  | "forbidden"
  | "not_found"
  /** The sender will not do this one thing. */
  | "refused"
  | "rate_limited"
  | "unavailable";

/** Its message is for the owner, and holds no secret. */
export class SenderError extends Error {
  override readonly name: string = "SenderError";

  constructor(
    readonly problem: SenderProblem,
    message: string,
    /** With `rate_limited`: how long the sender wants to be left alone. */
    readonly waitMs: number = 0,
  ) {
    super(message);
  }
}
