// A delivery's seq, or sequence number, is the millisecond of its arrival and a counter.
// Its id is a ULID that spells the seq and then a random nonce.
import { createHash } from "node:crypto";
import { BASE32 } from "../../runtime/random";

const PER_MS = 2048;
const ID = /^whd_([0-9A-HJKMNP-TV-Z]{10})([0-9A-HJKMNP-TV-Z]{3})[0-9A-HJKMNP-TV-Z]{13}$/;

/** Both ends are included. */
export interface SeqRange {
  from: number;
  to: number;
}

/** Always above `last`, so the order of arrival holds when the clock stands still or steps back. */
export function nextSeq(last: number, now: number): number {
  return Math.max(last + 1, seqAt(now));
}

export function seqAt(ms: number): number {
  return Math.floor(ms) * PER_MS;
}

export function timeOf(seq: number): number {
  return Math.floor(seq / PER_MS);
}

export function deliveryId(seq: number, nonce: string): string {
  return `whd_${spell(timeOf(seq), 10)}${spell(seq % PER_MS, 3)}${nonce}`;
}

export function seqOfId(id: string): number | null {
  const [, time, counter] = ID.exec(id) ?? [];
  return time && counter ? seqAt(read(time)) + read(counter) : null;
}

/** A batch's id spells its leader's seq, and then a hash of its consumer and its members. So it lasts as long as they do. */
export function batchId(leaderSeq: number, consumer: string, ids: string[]): string {
  const hash = createHash("sha256")
    .update([consumer, ...ids].join())
    .digest();
  const nonce = Array.from(hash.subarray(0, 13), (byte) => BASE32[byte % 32]).join("");
  return deliveryId(leaderSeq, nonce).replace("whd_", "whb_");
}

export function isBatchId(id: string): boolean {
  return id.startsWith("whb_");
}

export function leaderSeqOf(batch: string): number | null {
  return seqOfId(batch.replace("whb_", "whd_"));
}

export interface Receipt {
  seq: number;
  consumer: number;
  /** Which of the job's leases this was, from 1. */
  lease: number;
}

export function formatReceipt({ seq, consumer, lease }: Receipt): string {
  return `${seq.toString(36)}-${consumer}-${lease}`;
}

export function parseReceipt(text: string): Receipt | null {
  const [, seq, consumer, lease] = /^([0-9a-z]{1,11})-(\d{1,9})-(\d{1,9})$/.exec(text) ?? [];
  return seq ? { seq: Number.parseInt(seq, 36), consumer: Number(consumer), lease: Number(lease) } : null;
}

function spell(value: number, length: number): string {
  let text = "";
  for (let rest = value; text.length < length; rest = Math.floor(rest / 32)) text = BASE32[rest % 32] + text;
  return text;
}

function read(text: string): number {
  return [...text].reduce((value, digit) => value * 32 + BASE32.indexOf(digit), 0);
}
