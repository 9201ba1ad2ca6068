// What docs/protocol.md and docs/delivery.md promise of one consumer, with no storage, batching or cursors.
// A job is one delivery for this consumer. Its holder is the socket, puller or endpoint that has it now.

export const POLICY = { timeoutMs: 60_000, delaysMs: [20_000, 40_000], jitter: 0 };
/** A socket that has said nothing for this long is closed when it misses a deadline. */
const ALIVE_MS = 30_000;

/** After three drops an event is sent alone. */
export const isPoisonCandidate = (job) => job.drops >= 3;

const unattempted = () => ({
  status: "pending",
  holder: null,
  /** The receipts since the last replay. */
  receipts: [],
  failures: 0,
  drops: 0,
  dueAt: 0,
  snoozedUntil: 0,
  replay: false,
  replayAfterAttempt: false,
});

export class ConsumerModel {
  enabled = true;
  maxAgeSeconds: number | null = null;
  /** Oldest delivery first. */
  jobs: any[] = [];
  /** The jobs that were erased while they were in flight, until that attempt ends. */
  erased: any[] = [];
  sockets: any[] = [];
  readonly puller = { kind: "puller" };
  readonly jobsByReceipt = new Map<string, any>();

  /** `endpoint` is the holder `{kind: "endpoint", window}`, or null for a socket consumer. */
  constructor(
    protected mailbox: { now: number; corners: Set<string> },
    readonly id: string,
    public filter: any,
    public order: any,
    readonly endpoint: any,
  ) {}

  wants({ webhook, key }) {
    const { webhooks, match, except } = this.filter ?? {};
    return (!webhooks || webhooks.includes(webhook)) && (!match || match.key === key) && !except?.key.includes(key);
  }

  enqueue(delivery, replay = false) {
    this.jobs.push({ ...unattempted(), delivery, replay });
    this.jobs.sort((a, b) => a.delivery.index - b.delivery.index);
  }

  lease(job, holder, receipt) {
    const { now } = this.mailbox;
    Object.assign(job, { holder, sentAt: now, deadline: now + POLICY.timeoutMs });
    job.receipts.push(receipt);
    job.delivery.attempts += 1;
    this.jobsByReceipt.set(receipt, job);
  }

  ack(receipt) {
    const job = this.jobsByReceipt.get(receipt);
    this.endErased((one) => one === job);
    if (!this.jobs.includes(job)) return this.reached("ack after removal");
    if (!job.receipts.includes(receipt)) return this.reached("ack before a replay");
    if (job.status === "delivered") return;
    if (!this.isCurrent(receipt)) this.reached("late ack");
    this.endAttempt(job, { status: "delivered" });
  }

  nack(receipt, final) {
    this.endErased((one) => one === this.jobsByReceipt.get(receipt));
    if (this.isCurrent(receipt)) this.fail(this.jobsByReceipt.get(receipt), final);
    else this.reached("late nack");
  }

  working(receipt) {
    if (this.isCurrent(receipt) || this.erased.includes(this.jobsByReceipt.get(receipt)))
      this.jobsByReceipt.get(receipt).deadline = this.mailbox.now + POLICY.timeoutMs;
  }

  /** A job that has been put off has no age limit from then on, and has lost its place in its order. */
  snooze(receipt, ms) {
    const job = this.jobsByReceipt.get(receipt);
    this.endErased((one) => one === job);
    const isQueued = this.jobs.includes(job) && job.status === "pending" && !job.holder;
    if (isQueued && job.receipts.at(-1) === receipt) this.reached("late snooze");
    else if (!this.isCurrent(receipt)) return this.reached("stale snooze");
    if (job.replayAfterAttempt) this.reached("snoozed with a replay to come");
    if (this.sharingKey(job).length > 1) this.reached("snoozed ahead of its key");
    this.endAttempt(job, {});
    Object.assign(job, { snoozedUntil: this.mailbox.now + ms, wasPutOff: true, mayOverlap: false });
  }

  isSnoozed({ status, snoozedUntil }) {
    return status === "pending" && snoozedUntil > this.mailbox.now;
  }

  /** The endpoint's policy retries only transient failures, and disables on 410. */
  respond(receipt, status) {
    if (status === 200 || this.erased.includes(this.jobsByReceipt.get(receipt))) return this.ack(receipt);
    this.nack(receipt, status < 500);
    if (status !== 410) return;
    this.enabled = false;
    this.reached("endpoint gone");
  }

  /** `orderly` is a close with the code 4000, which counts no drop. */
  drop(holder, orderly = false) {
    this.sockets = this.sockets.filter((socket) => socket !== holder);
    this.endErased((job) => job.holder === holder);
    for (const job of this.heldBy(holder)) {
      if (holder === this.endpoint) this.reached("request cut short");
      if (orderly) this.reached("orderly close");
      if (this.isTooOld(job) || (isPoisonCandidate(job) && !orderly)) this.fail(job);
      else this.endAttempt(job, { drops: job.drops + Number(!orderly) });
    }
  }

  replay(delivery) {
    const job = this.jobFor(delivery);
    if (job && this.isSnoozed(job)) this.reached("replay of a snoozed event");
    if (!job) this.enqueue(delivery, true);
    else if (job.holder) {
      job.replayAfterAttempt = true;
      this.reached("replay in flight");
    } else if (job.status !== "pending" || job.receipts.length > 0) this.restart(job);
    if (job && this.isSnoozed(job)) job.snoozedUntil = 0;
  }

  /** Jobs that share their new key with one that is already under way may overlap with it. */
  reorder(order) {
    if (JSON.stringify(order) === JSON.stringify(this.order)) return;
    this.order = order;
    for (const job of this.pending()) job.mayOverlap = this.sharingKey(job).some((one) => this.isBusy(one));
  }

  erase(delivery) {
    const job = this.jobFor(delivery);
    this.jobs = this.jobs.filter((one) => one !== job);
    if (job?.holder) this.erased.push(Object.assign(job, { heldKey: this.keyOf(job) }));
  }

  /** An import keeps each job's attempts, and nothing that was under way. */
  imported(order) {
    if (this.pending().length > 1 && order !== "none") this.reached("imported into an order");
    Object.assign(this, { order, sockets: [], erased: [] });
    this.jobsByReceipt.clear();
    if (this.jobs.some((job) => this.isSnoozed(job))) this.reached("imported while snoozed");
    for (const job of this.jobs)
      Object.assign(job, { holder: null, dueAt: 0, drops: 0, replayAfterAttempt: false, mayOverlap: false });
  }

  enable(enabled) {
    if (enabled && !this.enabled) for (const job of this.jobs) job.dueAt = 0;
    this.enabled = enabled;
  }

  /** A job that is in flight when it passes `maxAgeSeconds` may finish that attempt. */
  expire() {
    for (const job of this.inLine().filter((one) => !one.holder && this.isTooOld(one))) {
      this.reached("expired");
      job.delivery.attempts += 1;
      this.endAttempt(job, { status: "failed" });
    }
  }

  /** Ends the attempts that have missed their deadline, and gives the sockets that the relay must close. */
  timeOut(heardAt) {
    const { now } = this.mailbox;
    const silent: any[] = [];
    this.endErased(({ deadline }) => deadline <= now);
    for (const holder of [...this.sockets, this.puller]) {
      const overdue = this.heldBy(holder).filter(({ deadline }) => deadline <= now);
      const together = overdue.length > 1;
      for (const job of overdue) {
        if (holder !== this.puller && heardAt <= Math.max(job.sentAt, now - ALIVE_MS)) {
          this.reached("silent socket");
          silent.push(holder);
          this.drop(holder);
          break;
        }
        this.reached(holder === this.puller ? "pull timeout" : "timeout");
        // A timeout is an event's final failure only if no other event timed out with it.
        const spared = together && job.failures === POLICY.delaysMs.length && !isPoisonCandidate(job);
        if (spared) this.reached("timed out together");
        if (spared && !this.isTooOld(job)) this.endAttempt(job, { drops: 3 });
        else this.fail(Object.assign(job, { drops: job.drops + Number(together) }));
      }
    }
    return silent;
  }

  /** The times at which the mailbox must wake by itself: ack deadlines, retries and expiries. */
  dueTimes() {
    const times = this.inLine()
      .filter(({ holder }) => !holder || holder !== this.endpoint)
      .flatMap((job) => (job.holder ? [job.deadline] : [job.dueAt, job.snoozedUntil, this.expiresAt(job)]));
    return times.filter((time) => time > this.mailbox.now);
  }

  isReady(job, ignoringOrder = false) {
    if (!this.enabled || !this.inLine().includes(job) || this.isBusy(job) || this.isSnoozed(job)) return false;
    return ignoringOrder || !(this.sharingKey(job).some((one) => this.isBusy(one)) || this.isBehindErased(job));
  }

  /** The pending jobs with this job's order key, itself included. An unordered job has none. */
  sharingKey(job) {
    return this.keyOf(job)
      ? this.pending().filter((one) => this.keyOf(one) === this.keyOf(job) && !this.isSnoozed(one))
      : [];
  }

  /** The job that an event is an attempt at. */
  jobOf({ id }) {
    return this.jobs.find(({ delivery }) => delivery.id === id);
  }

  isReplay(job) {
    return job.replay;
  }

  jobFor(delivery) {
    return this.jobs.find((job) => job.delivery === delivery);
  }

  pending() {
    return this.jobs.filter(({ status }) => status === "pending");
  }

  heldBy(holder) {
    // The request for an erased event is still open, but a socket's window has room again.
    return [...this.jobs, ...(holder === this.endpoint ? this.erased : [])].filter((job) => job.holder === holder);
  }

  currentReceipts() {
    return [...this.jobs, ...this.erased].filter(({ holder }) => holder).map(({ receipts }) => receipts.at(-1));
  }

  reached(corner) {
    this.mailbox.corners.add(corner);
  }

  private fail(job, final = false) {
    const delay = POLICY.delaysMs[job.failures];
    if (delay === undefined) this.reached(this.endpoint ? "used up at an endpoint" : "used up");
    if (this.isTooOld(job)) this.reached("expired in flight");
    if (final || delay === undefined || this.isTooOld(job)) this.endAttempt(job, { status: "failed" });
    else this.endAttempt(job, { failures: job.failures + 1, dueAt: this.mailbox.now + delay });
  }

  protected keyOf({ delivery }) {
    return this.order === "none" ? null : this.order === "strict" ? "*" : delivery.key;
  }

  protected isBehindErased(job) {
    const isBehind = this.erased.some(({ heldKey }) => heldKey && heldKey === this.keyOf(job));
    if (isBehind) this.reached("blocked by an erased event");
    return isBehind;
  }

  protected endErased(hasEnded) {
    this.erased = this.erased.filter((job) => !hasEnded(job));
  }

  /** The pending jobs that take their own turn. */
  protected inLine() {
    return this.pending();
  }

  protected restart(job) {
    Object.assign(job, unattempted(), { replay: true });
  }

  protected endAttempt(job, changes) {
    Object.assign(job, { holder: null }, changes);
    if (job.status !== "pending") job.delivery.settledAt = this.mailbox.now;
    if (job.status === "failed") job.delivery.failedAt = this.mailbox.now;
    if (job.replayAfterAttempt) this.restart(job);
  }

  private expiresAt({ replay, wasPutOff, delivery }) {
    return replay || wasPutOff || !this.maxAgeSeconds
      ? Number.POSITIVE_INFINITY
      : delivery.receivedAt + this.maxAgeSeconds * 1000;
  }

  private isTooOld(job) {
    return this.expiresAt(job) <= this.mailbox.now;
  }

  private isBusy(job) {
    return Boolean(job.holder) || job.dueAt > this.mailbox.now;
  }

  private isCurrent(receipt) {
    return this.currentReceipts().includes(receipt);
  }
}
