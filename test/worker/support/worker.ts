// The Worker under test. workerd evicts an object after ten idle seconds and has no call for it,
// so each mailbox sits in a shell that can replace it with a new instance, as an eviction does.
import { DurableObject } from "cloudflare:workers";
import { Egress as RealEgress, Mailbox as RealMailbox } from "../../../src/worker";

export * from "../../../src/worker";
export { default } from "../../../src/worker";

// vitest-pool-workers imports this file again at every call to a Durable Object, and each import is a round trip to Node.
// Reusing the first import saves those round trips. The pool has no setting for this, so its version is pinned.
const { moduleRunner } = (globalThis as any).__vitest_mocker__;
const importAfresh = moduleRunner.import.bind(moduleRunner);
let thisModule: unknown;
export const importCache = { uses: 0 };
moduleRunner.import = async (path) => {
  if (!path.endsWith("/support/worker.ts")) return importAfresh(path);
  importCache.uses += 1;
  thisModule ??= await importAfresh(path);
  return thisModule;
};

/** The requests through egress objects: in flight now, in all, and the most that one object had at once. */
export const egressLoad = { now: 0, total: 0, peak: 0 };

export class Egress extends RealEgress {
  waiting = 0;

  async send(request, timeoutMs) {
    egressLoad.now += 1;
    egressLoad.total += 1;
    egressLoad.peak = Math.max(egressLoad.peak, ++this.waiting);
    try {
      return await super.send(request, timeoutMs);
    } finally {
      egressLoad.now -= 1;
      this.waiting -= 1;
    }
  }
}

export class Mailbox extends DurableObject<any> {
  instance: any = null;
  variables = {};
  /** The promises that the mailbox has passed to `waitUntil` and that have yet to settle: its HTTP requests. */
  background = 0;
  /** The time that the mailbox last asked its alarm for. */
  workDueAt = 0;

  constructor(ctx, env) {
    super(ctx, env);
    const waitUntil = ctx.waitUntil.bind(ctx);
    ctx.waitUntil = (promise) => {
      this.background += 1;
      waitUntil(promise.finally(() => this.background--));
    };
  }

  /** Memory goes and sockets stay. The next instance gets `variables` on top of the usual bindings. */
  evict(variables = this.variables) {
    this.instance = null;
    this.variables = variables;
  }
}

for (const method of Object.getOwnPropertyNames(RealMailbox.prototype).filter((name) => name !== "constructor")) {
  Mailbox.prototype[method] = async function (...args) {
    if (!this.instance) {
      this.instance = new RealMailbox(this.ctx, { ...this.env, ...this.variables });
      const alarm = this.instance.nextAlarm;
      const ringBy = alarm.ringBy.bind(alarm);
      alarm.ringBy = (time) => {
        this.workDueAt = time;
        ringBy(time);
      };
      // The runtime delivers no call until the constructor's own `blockConcurrencyWhile` is done.
      this.started = this.ctx.blockConcurrencyWhile(async () => {});
    }
    await this.started;
    return this.instance[method](...args);
  };
}
