// Sending a notice to the owner, by one channel at a time, until it has arrived or two days have passed.
import { iso } from "../../protocol/time";
import { log, messageOf } from "../../runtime/log";
import { within } from "../../runtime/timeout";
import type { NoticeRecord } from "../storage/records";
import type { Store } from "../storage/store";
import type { Call } from "./call";
import { type Reply, send, succeeded } from "./request";

const TIMEOUT_MS: number = 10_000;
const FIRST_DELAY_MS: number = 2000;
const MAX_DELAY_MS: number = 4 * 3_600_000;
const MAX_TRIES: number = 24;
const DONE: Reply = { statusCode: 200, response: null, error: null, timedOut: false };

export function startNotice(store: Store, notice: NoticeRecord): Call {
  const [channel, ...others] = notice.unsent as [NoticeRecord["unsent"][number], ...NoticeRecord["unsent"]];
  const tries = notice.tries + 1;
  // The next try is stored before this one starts, so that a crash loses nothing. The other channel goes first then.
  const dueAt = store.now + Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** notice.tries);
  store.notices.put({ ...notice, tries, dueAt, unsent: tries < MAX_TRIES ? [...others, channel] : [] });
  const agent = store.agent.id;
  return {
    send: () => (channel === "url" ? post(store, notice) : email(store, notice)),
    record(reply: Reply): void {
      log(store.env, { log: "notice", agent, kind: notice.kind, channel, sent: succeeded(reply) });
      const stored = store.notices.all().find(({ id }) => id === notice.id);
      if (!stored || !succeeded(reply)) return;
      const unsent = stored.unsent.filter((other) => other !== channel);
      // A channel that has not been tried yet need not wait.
      store.notices.put({ ...stored, unsent, dueAt: tries === 1 ? store.now : stored.dueAt });
    },
  };
}

async function post({ agent }: Store, { id, kind, text, createdAt }: NoticeRecord): Promise<Reply> {
  if (!agent.notify.url) return DONE;
  const body = JSON.stringify({ text, id, kind, agent: agent.id, at: iso(createdAt) });
  const headers = { "content-type": "application/json", "x-hookhold-event-id": id, "x-hookhold-event": kind };
  return send({ url: agent.notify.url, method: "POST", headers, body }, TIMEOUT_MS);
}

async function email({ agent, env }: Store, { kind, text }: NoticeRecord): Promise<Reply> {
  const to = agent.notify.email;
  if (!to || !env.EMAIL) return DONE;
  const subject = `hookhold, ${agent.id}: ${kind.replaceAll("_", " ")}`;
  try {
    await within(TIMEOUT_MS, env.EMAIL.send({ from: env.EMAIL_FROM as string, to, subject, text }));
    return DONE;
  } catch (fault) {
    return { statusCode: null, response: null, error: messageOf(fault), timedOut: false };
  }
}
