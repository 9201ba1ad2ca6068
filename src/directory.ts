import { DurableObject } from "cloudflare:workers";
import type { DirectoryApi, Lifecycle } from "./contract/directory";
import type { Env } from "./contract/env";
import type { Result } from "./contract/result";
import { cursorPosition, type Page, type Paging, pageOf } from "./protocol/paging";

interface Entry extends Record<string, SqlStorageValue> {
  position: number;
  id: string;
  createdAt: number;
}

/** The names of the agents, for listing them. It is not on an event's way; each mailbox is the authority on itself. */
export class Directory extends DurableObject<Env> implements DirectoryApi {
  /** The last change queued for each agent, so that making and deleting one name cannot interleave. */
  private readonly changes: Map<string, Promise<unknown>> = new Map();

  constructor(ctx: DurableObjectState, env: Env) {
    super(ctx, env);
    ctx.storage.sql.exec(
      "CREATE TABLE IF NOT EXISTS agents (position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, createdAt INTEGER NOT NULL)",
    );
  }

  has(id: string): boolean {
    return this.ctx.storage.sql.exec("SELECT 1 FROM agents WHERE id = ?", id).toArray().length > 0;
  }

  list(paging: Paging): Page<{ id: string; createdAt: number }> {
    const select = "SELECT * FROM agents WHERE position <= ? ORDER BY position DESC LIMIT ?";
    const entries = this.ctx.storage.sql.exec<Entry>(select, cursorPosition(paging.cursor), paging.limit + 1).toArray();
    return pageOf(
      entries,
      paging,
      ({ position }) => position,
      ({ id, createdAt }) => ({ id, createdAt }),
    );
  }

  // The name is listed before the agent is made, so a crash never hides an agent.
  async change(id: string, name: Lifecycle, input: object, origin: string): Promise<Result<unknown>> {
    const { sql } = this.ctx.storage;
    const change = async (): Promise<Result<unknown>> => {
      const mailbox = this.env.MAILBOX.getByName(id);
      if (name !== "deleteAgent")
        sql.exec("INSERT OR IGNORE INTO agents (id, createdAt) VALUES (?, ?)", id, Date.now());
      const result = (await mailbox.run(id, name, input, origin)) as Result<unknown>;
      if (!(await mailbox.exists())) sql.exec("DELETE FROM agents WHERE id = ?", id);
      // A copy, since passing on an RPC result would keep this call open until its caller disposed of it.
      return { ...result };
    };
    const queued = (this.changes.get(id) ?? Promise.resolve()).then(change, change);
    this.changes.set(id, queued);
    try {
      return await queued;
    } finally {
      if (this.changes.get(id) === queued) this.changes.delete(id);
    }
  }
}
