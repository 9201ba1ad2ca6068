// Sending the owner's notices, one at a time, by URL or by email.

import type { Reply } from "../../../contract/egress";
import type { Env } from "../../../contract/env";
import {
  type Channel,
  emailNotice,
  errorText,
  NOTICE_TIMEOUT_MS,
  type Notice,
  type NoticeErrors,
  noticeErrorOf,
  postNotice,
  SENT,
} from "../../../http/notices";
import { succeeded } from "../../../http/send";
import { RelayError } from "../../../protocol/errors";
import { log } from "../../../runtime/log";
import { randomId } from "../../../runtime/random";
import type { NoticeRecord, Outbox } from "../../notices/outbox";
import { type Clock, NEVER } from "../../storage/clock";
import type { Counter, Counters } from "../../storage/counters";
import type { AgentSettings } from "../../storage/settings";
import type { ConnectionPool } from "./connection-pool";
import type { HttpTask } from "./task";

type Message = Notice & Pick<NoticeRecord, "contact">;

interface Dependencies {
  counters: Counters;
  env: Pick<Env, "EMAIL" | "EMAIL_FROM" | "PORTAL_NAME" | "LOG">;
  agent: AgentSettings;
  clock: Clock;
  outbox: Outbox;
  pool: ConnectionPool;
}

export class NoticeSender {
  readonly name = "sending a notice";
  private isSending = false;
  private readonly errors: Counter<NoticeErrors>;

  constructor(private readonly deps: Dependencies) {
    this.errors = deps.counters.claim("noticeErrors", {});
  }

  get error(): string | null {
    return errorText(this.errors.get());
  }

  setError(channel: keyof NoticeErrors, error: string | undefined): void {
    if (this.errors.get()[channel] !== error) this.errors.set({ ...this.errors.get(), [channel]: error });
  }

  /** Starts one try at a test notice. Once its reply is stored, `done` learns whether it was sent. */
  test(channel: Channel, done: (sent: boolean) => void): void {
    const { clock, agent, pool } = this.deps;
    if (!pool.hasConnection) throw new RelayError(502, "unavailable", "The relay has no free connection. Try again.");
    const text = `hookhold, ${agent.get().id}: This is a test notice. Real ones will come here too.`;
    const notice = { id: `ntc_${randomId(16)}`, kind: "test", text, createdAt: clock.now };
    pool.start(this.taskFor(notice, channel, done), () => {});
  }

  dueAt(): number {
    const { clock, outbox, pool } = this.deps;
    if (outbox.finished().length > 0) return 0;
    const dueAt = outbox.dueAt();
    // The later time only matters if the object dies before the reply that it is waiting for.
    return dueAt === NEVER || (pool.hasConnection && !this.isSending)
      ? dueAt
      : Math.max(dueAt, clock.now + NOTICE_TIMEOUT_MS);
  }

  step(): void {
    const { outbox, pool } = this.deps;
    outbox.prune();
    const due = pool.hasConnection && !this.isSending && outbox.takeDue();
    if (!due) return;
    this.isSending = true;
    const task = this.taskFor(due.notice, due.channel, (sent) => sent && outbox.markSent(due.notice, due.channel));
    pool.start(task, () => {
      this.isSending = false;
    });
  }

  private taskFor(notice: Message, channel: Channel, done: (sent: boolean) => void): HttpTask {
    const { env, agent } = this.deps;
    const { id, notify } = agent.get();
    const address = notice.contact ?? notify[channel];
    const from = notice.contact ? env.PORTAL_NAME?.trim() || "Webhooks" : `hookhold, ${id}`;
    return {
      async run(send): Promise<Reply> {
        if (!address) return SENT;
        return channel === "url" ? postNotice(send, address, notice, id) : emailNotice(env, address, from, notice);
      },
      record: (reply): void => {
        log(env, { log: "notice", agent: id, kind: notice.kind, channel, sent: succeeded(reply) });
        if (notice.contact) this.setError("contact", noticeErrorOf(reply));
        else if (address === agent.get().notify[channel]) this.setError(channel, noticeErrorOf(reply));
        done(succeeded(reply));
      },
    };
  }
}
