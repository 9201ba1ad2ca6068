// Stored notices: which incidents are open, and what has yet to be sent. dispatch/http/notice-sender.ts sends them.

import type { Env } from "../../contract/env";
import { type Channel, channelsOf, type Notice } from "../../http/notices";
import { randomId } from "../../runtime/random";
import { type Allowances, CUSTOMER, OWNER, type Party } from "../access/allowances";
import { type Clock, NEVER } from "../storage/clock";
import type { Database } from "../storage/database";
import { Records } from "../storage/records";
import type { AgentSettings } from "../storage/settings";

const FIRST_DELAY_MS = 2000;
const MAX_DELAY_MS = 4 * 3_600_000;
const MAX_TRIES = 24;
/** An open incident's end is moved only by this much or more, since each move writes a row. */
const MIN_EXTENSION_MS = 3_600_000;

export interface NoticeRecord extends Notice {
  subject: string;
  /** The email address of an endpoint's own contact, if the notice is for them and not for the owner. */
  contact?: string;
  /** A customer can cause this notice at will, so it waits for the customer's ration, and is dropped once it is untrue. */
  isRationed?: boolean;
  /** The incident is open until then, and brings no second notice. */
  quietUntil: number;
  /** The channels that the notice has yet to reach. The first is tried next. */
  unsent: Channel[];
  tries: number;
  dueAt: number;
}

export function incidentKey({ kind, subject }: { kind: string; subject: string | number }): string {
  return `${kind} ${subject}`;
}

interface Dependencies {
  env: Pick<Env, "EMAIL">;
  clock: Clock;
  agent: AgentSettings;
  allowances: Allowances;
  db: Database;
}

export class Outbox {
  private readonly records: Records<NoticeRecord>;

  constructor(private readonly deps: Dependencies) {
    this.records = new Records<NoticeRecord>(deps.db, "notice", incidentKey);
  }

  channels(): Channel[] {
    return channelsOf(this.deps.agent.get().notify, this.deps.env);
  }

  isOpen(kind: string, subject: string | number): boolean {
    return this.openIncident(kind, subject) !== undefined;
  }

  /** Opens an incident and queues its notice, or keeps an open one open until `quietUntil`. */
  raise(
    kind: string,
    subject: string | number,
    quietUntil: number,
    text: string,
    { contact, isRationed }: Pick<NoticeRecord, "contact" | "isRationed"> = {},
  ): void {
    const { env, clock, agent } = this.deps;
    const unsent = contact ? channelsOf({ email: contact }, env) : this.channels();
    if (unsent.length === 0) return;
    const open = this.openIncident(kind, subject);
    if (open) {
      if (quietUntil > open.quietUntil + MIN_EXTENSION_MS) this.records.put({ ...open, quietUntil });
      return;
    }
    const notice = { id: `ntc_${randomId(16)}`, kind, subject: String(subject), quietUntil, unsent, tries: 0 };
    this.records.put({
      ...notice,
      contact,
      isRationed,
      text: contact ? text : `hookhold, ${agent.get().id}: ${text}`,
      createdAt: clock.now,
      dueAt: 0,
    });
  }

  resolve(kind: string, subject: string | number): void {
    const open = this.openIncident(kind, subject);
    if (open) this.records.put({ ...open, quietUntil: 0, unsent: open.isRationed ? [] : open.unsent });
  }

  /** The notices that have been sent and whose incident is over. */
  finished(): NoticeRecord[] {
    const { clock } = this.deps;
    return this.records.all().filter(({ unsent, quietUntil }) => unsent.length === 0 && quietUntil <= clock.now);
  }

  prune(): void {
    for (const notice of this.finished()) this.records.delete(notice);
  }

  /** When the next notice is to be tried. */
  dueAt(): number {
    return this.records.all().reduce((at, notice) => Math.min(at, this.dueAtOf(notice)), NEVER);
  }

  /** Takes a notice that is due. Its next try is stored first, so that a crash loses nothing. */
  takeDue(): { notice: NoticeRecord; channel: Channel } | undefined {
    const { clock, allowances } = this.deps;
    const notice = this.records.all().find((one) => this.dueAtOf(one) <= clock.now);
    if (!notice) return undefined;
    if (notice.isRationed && notice.tries === 0) allowances.spend("notices", rationOf(notice));
    const [channel, ...others] = notice.unsent as [Channel, ...Channel[]];
    const tries = notice.tries + 1;
    const dueAt = clock.toStored(clock.now + Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** notice.tries));
    this.records.put({ ...notice, tries, dueAt, unsent: tries < MAX_TRIES ? [...others, channel] : [] });
    return { notice, channel };
  }

  markSent(notice: NoticeRecord, channel: Channel): void {
    const stored = this.records.get(incidentKey(notice));
    if (stored?.id !== notice.id) return;
    const unsent = stored.unsent.filter((other) => other !== channel);
    // After a first try that worked, the other channel need not wait.
    this.records.put({ ...stored, unsent, dueAt: stored.tries === 1 ? 0 : stored.dueAt });
  }

  private dueAtOf(notice: NoticeRecord): number {
    const { clock, allowances } = this.deps;
    if (notice.unsent.length === 0) return NEVER;
    const isWaiting = notice.isRationed && notice.tries === 0;
    return isWaiting ? allowances.availableAt("notices", rationOf(notice)) : clock.fromStored(notice.dueAt);
  }

  private openIncident(kind: string, subject: string | number): NoticeRecord | undefined {
    const { clock } = this.deps;
    if (this.records.all().length === 0) return undefined;
    const notice = this.records.get(incidentKey({ kind, subject }));
    return notice && notice.quietUntil > clock.now ? notice : undefined;
  }
}

/** Notices to a customer's contact and those to the owner about that customer each have a ration. */
function rationOf({ contact }: NoticeRecord): Party {
  return contact ? CUSTOMER : OWNER;
}
