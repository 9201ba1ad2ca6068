import type { Sql } from "../runtime/sql";

/** Each step takes the directory's schema one version on. A released step is never edited. */
const MIGRATIONS: string[] = [
  "CREATE TABLE IF NOT EXISTS agents (position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, createdAt INTEGER NOT NULL)",
  `
  -- Each agent's latest report. "at" is 0 until it has sent one. A stale report's figures may have changed since.
  CREATE TABLE reports (
    position INTEGER PRIMARY KEY, at INTEGER NOT NULL DEFAULT 0, isStale INTEGER NOT NULL DEFAULT 1,
    isUnhealthy INTEGER NOT NULL DEFAULT 0, agent TEXT, samples TEXT
  );
  CREATE INDEX staleReports ON reports (position, at) WHERE isStale;
  CREATE INDEX unhealthyReports ON reports (position) WHERE isUnhealthy;
  INSERT INTO reports (position) SELECT position FROM agents;

  -- What needs attention now. tellAt is when the admin is to hear of it, and null once that is done.
  CREATE TABLE incidents (agent TEXT, text TEXT, tellAt INTEGER, PRIMARY KEY (agent, text)) WITHOUT ROWID;
  CREATE INDEX untoldIncidents ON incidents (tellAt) WHERE tellAt IS NOT NULL;

  CREATE TABLE eventTypes (
    position INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE COLLATE NOCASE, description TEXT, example TEXT NOT NULL
  )`,
  `
  ALTER TABLE eventTypes ADD COLUMN schema TEXT;
  -- The agent's name and the values of its metadata, in lower case. SQLite folds only ASCII.
  ALTER TABLE reports ADD COLUMN searchText TEXT NOT NULL DEFAULT ''`,
  `
  -- The mailbox has yet to learn which agent gets the operational events. Such a report is stale too.
  ALTER TABLE reports ADD COLUMN isUntold INTEGER NOT NULL DEFAULT 0;

  -- askedUpTo and lastAgent are positions of agents. json is the event's data, until the broadcast has finished.
  CREATE TABLE broadcasts (
    position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, type TEXT NOT NULL, gist TEXT NOT NULL, origin TEXT NOT NULL,
    via TEXT, nonce TEXT NOT NULL, createdAt INTEGER NOT NULL, finishedAt INTEGER, askedUpTo INTEGER NOT NULL DEFAULT 0,
    lastAgent INTEGER NOT NULL, stored INTEGER NOT NULL DEFAULT 0, skipped INTEGER NOT NULL DEFAULT 0, json TEXT
  );
  CREATE INDEX broadcastsByEnd ON broadcasts (finishedAt);
  CREATE INDEX walkingBroadcasts ON broadcasts (position) WHERE askedUpTo <= lastAgent;

  -- The agents that a broadcast has asked in vain. dueAt is null once it has given up.
  CREATE TABLE unreached (
    broadcast INTEGER, position INTEGER, agent TEXT NOT NULL, error TEXT NOT NULL, tries INTEGER NOT NULL,
    since INTEGER NOT NULL, dueAt INTEGER, PRIMARY KEY (broadcast, position)
  ) WITHOUT ROWID;
  CREATE INDEX dueRetries ON unreached (dueAt) WHERE dueAt IS NOT NULL`,
];

export function migrate(storage: DurableObjectStorage): void {
  const version = storage.kv.get<number>("version") ?? 0;
  if (version >= MIGRATIONS.length) return;
  storage.transactionSync(() => {
    for (const step of MIGRATIONS.slice(version)) storage.sql.exec(step.trim());
    storage.kv.put("version", MIGRATIONS.length);
  });
}

export function rowsOf<T>(db: SqlStorage, { text, values }: Sql): T[] {
  return db.exec(text, ...values).toArray() as T[];
}

/** Returns whether the statement changed anything. */
export function run(db: SqlStorage, { text, values }: Sql): boolean {
  return db.exec(text, ...values).rowsWritten > 0;
}

export function countOf(db: SqlStorage, query: Sql): number {
  return (rowsOf<{ count: number }>(db, query)[0] as { count: number }).count;
}
