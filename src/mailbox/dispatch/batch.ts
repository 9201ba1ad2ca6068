// Renders a group as one ordinary event, which always fits a frame.

import { Buffer, isUtf8 } from "node:buffer";
import { isTestEventKey, TEST_HEADER } from "../../contract/arrival";
import type { Content } from "../../payload/content";
import { PayloadError } from "../../payload/error";
import { decode } from "../../payload/json";
import { batchKeyOf } from "../../payload/key";
import { resolveBatch } from "../../protocol/batch";
import { BATCH_TYPE, LIMITS, MIXED_WEBHOOKS } from "../../protocol/limits";
import { iso } from "../../protocol/time";
import { mayReceive, ONLY_PUBLISHED } from "../access/share";
import { Budget } from "../queue/budget";
import type { Groups } from "../queue/groups";
import type { Subjects } from "../queue/subjects";
import type { ConsumerRecord } from "../storage/consumers";
import type { Deliveries, SummaryRow } from "../storage/deliveries";
import { batchId, timeOf } from "../storage/ids";
import { type Job, seqsOf } from "../storage/job";
import { dataIn, isUnwrapped } from "./published";
import { FRAME_ROOM, framedBytes, isTransformed, type Rendered, transformOf } from "./render";

/** A frame's room for the items. The rest is for `batch.ids`, at 33 bytes each, and the event's other fields. */
const ITEMS_ROOM = FRAME_ROOM - 33 * LIMITS.batchEvents - 4096;
/** A group closes early once its bodies have taken this much reading, so that it holds up no sender. */
const GROUP_WORK_BYTES = 16 * 1024 * 1024;
const NO_BODY = '"body":null';

/** What the first attempt at a group finds. */
interface Forming {
  /** The jobs that make the group, or none if its first job is not among them. */
  group: Job[];
  /** The jobs whose transform erred. */
  failed: [Job, PayloadError][];
  /** The `body` fields of the group's items, by seq. */
  bodies: Map<number, string>;
}

interface Dependencies {
  deliveries: Deliveries;
  subjects: Subjects;
  groups: Groups;
}

type Spend = Pick<Budget, "spendBytes">;

export class BatchRenderer {
  constructor(private readonly deps: Dependencies) {}

  /** Picks as many of the jobs behind `first` as fit. */
  pick(consumer: ConsumerRecord, first: Job, budget: Spend): Forming {
    const jobs = [first, ...this.deps.groups.candidates(consumer, first)];
    const rows = new Map(this.deps.deliveries.summaries(seqsOf(jobs)).map((row) => [row.seq, row]));
    const isLastOnly = resolveBatch(consumer.batch).keep === "last";
    const own = new Budget(1, GROUP_WORK_BYTES);
    const spendBytes = (bytes: number): void => {
      own.spendBytes(bytes);
      budget.spendBytes(bytes);
    };
    const taken: Job[] = [];
    const failed: Forming["failed"] = [];
    const bodies = new Map<number, string>();
    let room = ITEMS_ROOM;
    // With `keep: "last"` the newest goes first, and the others need no body.
    for (const job of isLastOnly ? jobs.toSorted((a, b) => b.seq - a.seq) : jobs) {
      const row = rows.get(job.seq) as SummaryRow;
      try {
        if (!mayReceive(consumer, row)) throw new PayloadError(ONLY_PUBLISHED);
        if (!isLastOnly || taken.length === 0) {
          if (own.isSpent) break;
          const body = this.bodyOf(consumer, row, { spendBytes });
          if (failed[0]?.[0] === first) break;
          room -= bytesOf(row, body);
          if (room < 0) break;
          bodies.set(job.seq, body);
        }
        taken.push(job);
      } catch (error) {
        if (!(error instanceof PayloadError)) throw error;
        failed.push([job, error]);
      }
    }
    return { group: taken.includes(first) ? taken : [], failed, bodies };
  }

  /** `known` has the bodies that `pick` has just made. Throws a `PayloadError` if the transform errs on any other. */
  render(
    consumer: ConsumerRecord,
    leader: Job,
    budget: Spend,
    known?: Map<number, string>,
  ): Rendered & { isReplay: boolean } {
    const { deliveries, groups } = this.deps;
    const jobs = [leader, ...groups.membersOf(consumer, leader)];
    const rows = deliveries.summaries(seqsOf(jobs));
    const listed = resolveBatch(consumer.batch).keep === "last" ? rows.slice(-1) : rows;
    // The transform may have changed since the group was formed. Its members stay, so a body that no longer fits is left out.
    let room = listed.reduce((rest, row) => rest - bytesOf(row, NO_BODY), ITEMS_ROOM);
    const items = listed.map((row) => {
      const body = known?.get(row.seq) ?? this.bodyOf(consumer, row, budget);
      const more = framedBytes(body) - framedBytes(NO_BODY);
      if (more > room) return itemOf(row, NO_BODY);
      room -= more;
      return itemOf(row, body);
    });
    const body = Buffer.from(`[${items.join(",")}]`);

    const [oldest] = rows as [SummaryRow];
    const ids = rows.map(({ id }) => id);
    const isMixed = rows.some(({ webhook, provider }) => webhook !== oldest.webhook || provider !== oldest.provider);
    const event = {
      id: batchId(leader.seq, consumer.id, ids),
      ...(isMixed
        ? { webhook: MIXED_WEBHOOKS, provider: "hookhold" }
        : { webhook: oldest.webhook, provider: oldest.provider }),
      ...{ eventType: BATCH_TYPE, externalId: null, receivedAt: iso(timeOf(oldest.seq)) },
      ...{ method: "POST", path: "", query: "" },
      // An event that has come round a loop has the longest list, and that list is what stops the loop.
      via: deliveries.longestVia(seqsOf(rows)),
      size: body.length,
      batch: { key: batchKeyOf(leader.orderKey), ids },
    };
    const isTest = rows.every(({ key }) => isTestEventKey(key));
    return {
      event,
      headers: JSON.stringify({ "content-type": "application/json", ...(isTest && { [TEST_HEADER]: "1" }) }),
      body: () => body,
      isReplay: jobs.every(({ replay }) => replay === 1),
    };
  }

  idOf(consumer: ConsumerRecord, leader: Job): string {
    const { deliveries, groups } = this.deps;
    const rows = deliveries.summaries([leader.seq, ...seqsOf(groups.membersOf(consumer, leader))]);
    return batchId(
      leader.seq,
      consumer.id,
      rows.map(({ id }) => id),
    );
  }

  /** The `body` field of a delivery's item, which is null if the item would be too large by itself. */
  private bodyOf(consumer: ConsumerRecord, row: SummaryRow, budget: Spend): string {
    if (!mayReceive(consumer, row)) throw new PayloadError(ONLY_PUBLISHED);
    const { transform } = consumer;
    const subject = this.deps.subjects.of(row, budget);
    const result = isTransformed(row, transform) && transformOf(row, transform, subject);
    let body = NO_BODY;
    if (result) body = `"body":${result.isJson ? result.text : JSON.stringify(result.text)}`;
    else if (row.size <= ITEMS_ROOM && isUnwrapped(row, consumer.endpoint))
      body = subject.read(({ bytes }) => `"body":${decode(dataIn(bytes))}`);
    else if (row.size <= ITEMS_ROOM) body = subject.read(bodyField);
    return bytesOf(row, body) <= ITEMS_ROOM ? body : NO_BODY;
  }
}

/** A body as the `body` field of an object in JSON: parsed if it can be, else as text, else as base64. */
export function bodyField(content: Content): string {
  const { buffer, byteOffset, length } = content.bytes;
  if (length > ITEMS_ROOM) return NO_BODY;
  const { document } = content;
  if (document) return `"body":${document.written(document.root)}`;
  return isUtf8(content.utf8)
    ? `"body":${JSON.stringify(content.text)}`
    : `"body":"${Buffer.from(buffer, byteOffset, length).toString("base64")}","bodyEncoding":"base64"`;
}

function itemOf({ id, key, webhook, eventType, seq }: SummaryRow, body: string): string {
  const test = isTestEventKey(key) || undefined;
  return `${JSON.stringify({ id, webhook, eventType, receivedAt: iso(timeOf(seq)), test }).slice(0, -1)},${body}}`;
}

/** What an item takes of a frame. */
function bytesOf(row: SummaryRow, body: string): number {
  return framedBytes(itemOf(row, body));
}
