// The real relay, on the free plan, with a disk that is full whenever a sender's event is being stored.
import { Mailbox as Real } from "../../../dist/worker.js";

export { Directory, default, Egress } from "../../../dist/worker.js";

export class Mailbox extends Real {
  constructor(ctx, env) {
    super(ctx, { ...env, PLAN: "free" });
    const exec = ctx.storage.sql.exec.bind(ctx.storage.sql);
    ctx.storage.sql.exec = (...query) => {
      const cursor = exec(...query);
      if (this.isStoring && cursor.rowsWritten > 0) throw new Error("database or disk is full: SQLITE_FULL");
      return cursor;
    };
  }

  async accept(arrival, body) {
    this.isStoring = true;
    try {
      return await super.accept(arrival, body);
    } finally {
      this.isStoring = false;
    }
  }
}
