// Sending the owner's notices, one at a time, by URL or by email.

import type { Reply } from "../../../contract/egress";
import type { Env } from "../../../contract/env";
import { noReply, succeeded } from "../../../http/send";
import { iso } from "../../../protocol/time";
import { log, messageOf } from "../../../runtime/log";
import { withTimeout } from "../../../runtime/timeout";
import type { Channel, NoticeRecord, Outbox } from "../../notices/outbox";
import { type Clock, NEVER } from "../../storage/clock";
import type { AgentSettings } from "../../storage/settings";
import type { ConnectionPool } from "./connection-pool";
import type { HttpTask, Send } from "./task";

const TIMEOUT_MS: number = 10_000;
const DONE: Reply = { statusCode: 200, response: null, error: null, timedOut: false };

interface Dependencies {
  env: Pick<Env, "EMAIL" | "EMAIL_FROM" | "LOG">;
  agent: AgentSettings;
  clock: Clock;
  outbox: Outbox;
  pool: ConnectionPool;
}

export class NoticeSender {
  readonly name: string = "sending a notice";
  private isSending: boolean = false;

  constructor(private readonly deps: Dependencies) {}

  dueAt(): number {
    const { clock, outbox, pool } = this.deps;
    if (outbox.finished().length > 0) return 0;
    const dueAt = outbox.dueAt();
    // The later time only matters if the object dies before the reply that it is waiting for.
    return dueAt === NEVER || (pool.hasConnection && !this.isSending) ? dueAt : Math.max(dueAt, clock.now + TIMEOUT_MS);
  }

  step(): void {
    const { outbox, pool } = this.deps;
    outbox.prune();
    const due = pool.hasConnection && !this.isSending && outbox.takeDue();
    if (!due) return;
    this.isSending = true;
    pool.start(this.taskFor(due.notice, due.channel), () => {
      this.isSending = false;
    });
  }

  private taskFor(notice: NoticeRecord, channel: Channel): HttpTask {
    const { env, agent, outbox } = this.deps;
    return {
      run: (send) => (channel === "url" ? this.post(notice, send) : this.email(notice)),
      record(reply): void {
        log(env, { log: "notice", agent: agent.get().id, kind: notice.kind, channel, sent: succeeded(reply) });
        if (succeeded(reply)) outbox.markSent(notice, channel);
      },
    };
  }

  private async post({ id, kind, text, createdAt }: NoticeRecord, send: Send): Promise<Reply> {
    const agent = this.deps.agent.get();
    if (!agent.notify.url) return DONE;
    const body = JSON.stringify({ text, id, kind, agent: agent.id, at: iso(createdAt) });
    const headers = { "content-type": "application/json", "x-hookhold-event-id": id, "x-hookhold-event": kind };
    return send({ url: agent.notify.url, method: "POST", headers, body }, TIMEOUT_MS);
  }

  private async email({ kind, text }: NoticeRecord): Promise<Reply> {
    const { env } = this.deps;
    const agent = this.deps.agent.get();
    const to = agent.notify.email;
    if (!to || !env.EMAIL) return DONE;
    const subject = `hookhold, ${agent.id}: ${kind.replaceAll("_", " ")}`;
    try {
      await withTimeout(TIMEOUT_MS, env.EMAIL.send({ from: env.EMAIL_FROM as string, to, subject, text }));
      return DONE;
    } catch (fault) {
      return noReply(messageOf(fault));
    }
  }
}
