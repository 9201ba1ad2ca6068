// Sending the owner's notices, by URL or by email.
import type { Env } from "../../../contract/env";
import { noReply, type Reply, succeeded } from "../../../http/send";
import { iso } from "../../../protocol/time";
import { log, messageOf } from "../../../runtime/log";
import { withTimeout } from "../../../runtime/timeout";
import type { NoticeRecord, Outbox } from "../../notices/outbox";
import type { AgentSettings } from "../../storage/settings";
import type { HttpTask, Send } from "./task";

const TIMEOUT_MS: number = 10_000;
const DONE: Reply = { statusCode: 200, response: null, error: null, timedOut: false };

interface Dependencies {
  env: Pick<Env, "EMAIL" | "EMAIL_FROM" | "LOG">;
  agent: AgentSettings;
  outbox: Outbox;
}

export class NoticeSender {
  constructor(private readonly deps: Dependencies) {}

  /** The next try at a notice, if one is due. */
  next(): HttpTask | undefined {
    const { env, agent, outbox } = this.deps;
    const due = outbox.takeDue();
    if (!due) return undefined;
    const { notice, channel } = due;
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
