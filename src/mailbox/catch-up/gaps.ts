// When each webhook may have missed events, and when its owner wanted none. Only the senders of protocol/senders.ts have this.
import { isWebhookLocked } from "../../contract/secret-fields";
import type { WebhookRecord } from "../../contract/webhook";
import type { Gap, StoredGaps } from "../../protocol/schemas/catch-up";
import { senderFacts } from "../../protocol/senders";
import type { WebhookHealth } from "../intake/webhook-health";
import { type Clock, NEVER } from "../storage/clock";
import type { Database } from "../storage/database";
import { Records } from "../storage/records";
import type { Webhooks } from "../storage/settings";
import type { Signals } from "../storage/signals";
import type { Outages } from "./outages";

/** Longer than any sender's memory. */
const KEPT_MS = 35 * 86_400_000;
/** Gaps of one cause that are closer than this count as one. */
const JOINED_MS = 10 * 60_000;
const MOST = 20;
/** While refusals go on, the end of their gap is written this often. */
const WRITE_EVERY_MS = 60_000;

interface GapRecord extends StoredGaps {
  uid: string;
  /** The agent's outages up to then are among `gaps`, or are dealt with. */
  outagesTo: number;
  lockedAt?: number;
}

interface Dependencies {
  db: Database;
  clock: Clock;
  signals: Signals;
  webhooks: Webhooks;
  webhookHealth: WebhookHealth;
  outages: Outages;
}

export class Gaps {
  readonly name = "noting when events may have been missed";
  private readonly records: Records<GapRecord>;
  /** By webhook uid: the latest refusal, while its gap is stored with an earlier end. */
  private readonly unwritten = new Map<string, Gap>();
  private known: { edits: number; hasAny: boolean; misjudged: WebhookRecord[] } | undefined;

  constructor(private readonly deps: Dependencies) {
    this.records = new Records<GapRecord>(deps.db, "gaps", ({ uid }) => uid);
    deps.signals.refused.listen((webhook, cause) => this.noteRefusal(webhook, cause));
  }

  get edits(): number {
    return this.records.edits;
  }

  /** With all that is known, whether or not it is stored yet. */
  of(webhook: WebhookRecord): GapRecord {
    const { clock, outages, webhookHealth } = this.deps;
    const { uid, createdAt, enabled, source, provider } = webhook;
    const blank: GapRecord = { uid, gaps: [], paused: [], outagesTo: createdAt };
    if (!senderFacts(provider)) return blank;
    const stored = this.records.get(uid) ?? blank;
    const isInUse = enabled && (source || webhookHealth.of(webhook).verifiedAt);
    const more = [isInUse ? outages.endingAfter(stored.outagesTo) : [], this.unwritten.get(uid) ?? []].flat();
    const gaps = joined([...stored.gaps, ...more]).filter(({ to }) => to > clock.now - KEPT_MS);
    return { ...stored, gaps, outagesTo: Math.max(stored.outagesTo, outages.latestAt) };
  }

  noteChange(before: WebhookRecord, after: WebhookRecord): void {
    const { now } = this.deps.clock;
    if (!senderFacts(after.provider) && !senderFacts(before.provider)) return;
    const record = this.of(before);
    if (before.enabled && !after.enabled) record.disabledAt = now;
    if (!before.enabled && after.enabled) {
      const from = record.disabledAt ?? this.deps.webhookHealth.of(before).verifiedAt ?? before.createdAt;
      record.paused = [...record.paused, [from, now] as [number, number]].slice(-MOST);
      record.disabledAt = undefined;
    }
    if (before.provider !== after.provider || (before.dedupe !== undefined && after.dedupe === undefined))
      record.identifiedFrom = now;
    this.save(record);
  }

  /** Takes the time from `from` on out of every gap that `isCovered` picks. */
  close(webhook: WebhookRecord, from: number, isCovered: (gap: Gap) => boolean): void {
    const record = this.of(webhook);
    const isClosed = (gap: Gap): boolean => isCovered(gap) && gap.to >= from;
    if (!record.gaps.some(isClosed)) return;
    const rest = (gap: Gap): Gap[] => (gap.from < from ? [{ ...gap, to: from - 1 }] : []);
    this.save({ ...record, gaps: record.gaps.flatMap((gap) => (isClosed(gap) ? rest(gap) : gap)) });
  }

  /** The sender's log starts then, so it can bring back nothing of the gaps that ended earlier. */
  noteLogFrom(webhook: WebhookRecord, time: number): void {
    const record = this.of(webhook);
    const loggedFrom = Math.max(0, ...record.gaps.flatMap(({ to }) => (to < time ? to + 1 : [])));
    if (loggedFrom > (record.loggedFrom ?? 0)) this.save({ ...record, loggedFrom });
  }

  exported(webhook: WebhookRecord): StoredGaps | undefined {
    const { gaps, paused, disabledAt, identifiedFrom, loggedFrom } = this.of(webhook);
    const isEmpty = gaps.length + paused.length === 0 && !disabledAt && !identifiedFrom;
    return isEmpty ? undefined : { gaps, paused, disabledAt, identifiedFrom, loggedFrom };
  }

  /** What came after the export is not here, though its sender got a 200. */
  import(webhook: WebhookRecord, { gaps, ...rest }: StoredGaps = { gaps: [], paused: [] }): void {
    const { clock, webhookHealth } = this.deps;
    if (!senderFacts(webhook.provider)) return;
    const from = Math.min(webhookHealth.of(webhook).verifiedAt ?? webhook.createdAt, clock.now);
    const since: Gap[] = webhook.source && webhook.enabled ? [{ from, to: clock.now, cause: "restored" }] : [];
    this.save({ ...rest, uid: webhook.uid, gaps: joined([...gaps, ...since]), outagesTo: clock.now });
  }

  forget(webhook: WebhookRecord): void {
    const stored = this.records.get(webhook.uid);
    if (stored) this.records.delete(stored);
  }

  dueAt(): number {
    const { hasAny, misjudged } = this.tracked();
    return misjudged.length > 0 || (hasAny && this.deps.outages.canStore) ? 0 : NEVER;
  }

  step(): void {
    const { clock, outages } = this.deps;
    if (outages.canStore) outages.store();
    for (const webhook of this.tracked().misjudged) {
      const { lockedAt, ...record } = this.of(webhook);
      if (lockedAt === undefined) this.save({ ...record, lockedAt: clock.now });
      else this.save({ ...record, gaps: joined([...record.gaps, { from: lockedAt, to: clock.now, cause: "locked" }]) });
    }
  }

  /** `misjudged` have been locked or unlocked since their record was written. */
  private tracked(): { hasAny: boolean; misjudged: WebhookRecord[] } {
    const { webhooks } = this.deps;
    const edits = webhooks.edits + this.edits;
    if (this.known?.edits === edits) return this.known;
    const all = webhooks.all().filter(({ provider }) => senderFacts(provider));
    const misjudged = all.filter((one) => isWebhookLocked(one) !== (this.records.get(one.uid)?.lockedAt !== undefined));
    this.known = { edits, hasAny: all.length > 0, misjudged };
    return this.known;
  }

  private noteRefusal(id: string, cause: Gap["cause"]): void {
    const { clock, webhooks } = this.deps;
    const webhook = webhooks.get(id);
    if (!webhook || !senderFacts(webhook.provider)) return;
    const gap = { from: clock.now, to: clock.now, cause };
    const written = this.records.get(webhook.uid)?.gaps.findLast((one) => one.cause === cause);
    if (written && clock.now - written.to < WRITE_EVERY_MS) this.unwritten.set(webhook.uid, gap);
    else {
      const record = this.of(webhook);
      this.save({ ...record, gaps: joined([...record.gaps, gap]) });
    }
  }

  private save(record: GapRecord): void {
    this.records.put(record);
    this.unwritten.delete(record.uid);
  }
}

/** Oldest first, and no more than a record keeps. */
function joined(gaps: Gap[]): Gap[] {
  const all: Gap[] = [];
  for (const gap of gaps.toSorted((one, other) => one.from - other.from)) {
    const near = all.findLast(({ cause, to }) => cause === gap.cause && gap.from - to < JOINED_MS);
    if (near) near.to = Math.max(near.to, gap.to);
    else all.push({ ...gap });
  }
  if (all.length <= MOST) return all;
  const oldest = all.splice(0, all.length - MOST + 1);
  return [{ ...(oldest[0] as Gap), to: Math.max(...oldest.map(({ to }) => to)) }, ...all];
}
