// A mailbox's outgoing connections. The first six requests are its own fetches, and each further six go through an
// egress object. So no request ever waits for another to end, and no object waits on more than six.
import { CONNECTIONS_PER_OBJECT, type Reply } from "../../../contract/egress";
import type { Env } from "../../../contract/env";
import { ASK_AGAIN_MS } from "../../../http/outgoing-bytes";
import { noReply, send } from "../../../http/send";
import { GroupCommit } from "../../../runtime/group-commit";
import { messageOf } from "../../../runtime/log";
import { withTimeout } from "../../../runtime/timeout";
import type { Faults } from "../../notices/faults";
import { NEVER } from "../../storage/clock";
import type { Commit, Transactions } from "../../storage/database";
import type { Usage } from "../../storage/usage";
import type { HttpTask, Send } from "./task";

/** The free plan allows an invocation 50 fetches, and 1,000 calls to other objects. An alarm brings a new invocation. */
const FETCHES_PER_INVOCATION = 45;
const CALLS_PER_INVOCATION = 900;
/** How much longer than its request's timeout an egress object may take to answer. */
export const EGRESS_MARGIN_MS = 4000;
/** Cloudflare evicts an object that has had no request or alarm for 70 s, even while it waits for an answer. */
const STAY_AWAKE_MS = 30_000;
/** The mailbox itself, in `busy`. */
const OWN = 0;

interface Finished {
  task: HttpTask;
  reply: Reply;
  release(): void;
}

interface Dependencies {
  ctx: Pick<DurableObjectState, "id" | "waitUntil">;
  env: Pick<Env, "EGRESS">;
  commit: Commit;
  db: Transactions;
  faults: Faults;
  usage: Usage;
}

export class ConnectionPool {
  /** The requests in flight through each object: the mailbox, and then the egress objects by their numbers. */
  private readonly busy: number[] = [0];
  private fetches = 0;
  private calls = 0;
  private readonly replies: GroupCommit<Finished, null> = new GroupCommit((batch) => this.record(batch));

  constructor(private readonly deps: Dependencies) {}

  newInvocation(): void {
    this.fetches = 0;
    this.calls = 0;
  }

  /** Whether `start` may be called. */
  get hasConnection(): boolean {
    return this.hasOwnConnection || (this.deps.env.EGRESS !== undefined && this.calls < CALLS_PER_INVOCATION);
  }

  /** When an alarm should bring a new invocation. It comes early, so that requests neither stall nor are cut off. */
  get renewAt(): number {
    const isRunningOut = this.deps.env.EGRESS
      ? this.calls >= CALLS_PER_INVOCATION / 2
      : this.fetches >= FETCHES_PER_INVOCATION;
    if (isRunningOut) return 0;
    return this.busy.some(Boolean) ? Date.now() + STAY_AWAKE_MS : NEVER;
  }

  /** Sends the request after the commit, and stores its reply. `onEnd` runs just before that, or on a rollback. */
  start(task: HttpTask, onEnd: () => void): void {
    const { ctx, db } = this.deps;
    const object = this.takeConnection();
    const release = (): void => {
      this.busy[object] = (this.busy[object] as number) - 1;
      onEnd();
    };
    db.onRollback(release);
    db.afterCommit(() => ctx.waitUntil(this.run(task, object, release)));
  }

  private get hasOwnConnection(): boolean {
    return (this.busy[OWN] as number) < CONNECTIONS_PER_OBJECT && this.fetches < FETCHES_PER_INVOCATION;
  }

  private takeConnection(): number {
    let object = OWN;
    if (this.hasOwnConnection) this.fetches += 1;
    else {
      this.calls += 1;
      do object += 1;
      while ((this.busy[object] ?? 0) >= CONNECTIONS_PER_OBJECT);
    }
    this.busy[object] = (this.busy[object] ?? 0) + 1;
    return object;
  }

  private async run(task: HttpTask, object: number, release: () => void): Promise<void> {
    const rest = this.deps.usage.keepAwake(object);
    const reply = await task.run(object === OWN ? send : this.through(object)).catch((fault: unknown): Reply => {
      this.deps.faults.report("making an HTTP request", fault);
      return { ...noReply(`The relay lost this request: ${messageOf(fault)}`), lost: true };
    });
    rest();
    await this.replies.add({ task, reply, release });
  }

  private through(object: number): Send {
    const { ctx, env, usage } = this.deps;
    return async (request, timeoutMs) => {
      const egress = (env.EGRESS as NonNullable<Env["EGRESS"]>).getByName(`${ctx.id} ${object}`);
      const call = egress.send(request, timeoutMs);
      usage.countRequests(1);
      // The call has copied the body, and the task would keep this one until the answer came.
      request.body = "";
      // The reply is copied, because an RPC result keeps its call open for as long as it is held.
      const reply = { ...(await withTimeout<Reply>(timeoutMs + EGRESS_MARGIN_MS, call)) };
      if (reply.unsent) await scheduler.wait(ASK_AGAIN_MS);
      return reply;
    };
  }

  // If a reply cannot be stored, its lease runs out and the attempt is made again.
  private record(batch: Finished[]): null[] {
    const { commit, faults } = this.deps;
    for (const { release } of batch) release();
    try {
      commit(() => {
        for (const { task, reply } of batch)
          faults.contain("storing the reply to an HTTP request", () => task.record(reply));
      });
    } catch {
      // The engine has reported the fault, or the agent has been deleted.
    }
    return batch.map(() => null);
  }
}
