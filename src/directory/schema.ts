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
];

export function migrate(storage: DurableObjectStorage): void {
  const version = storage.kv.get<number>("version") ?? 0;
  if (version >= MIGRATIONS.length) return;
  storage.transactionSync(() => {
    for (const step of MIGRATIONS.slice(version)) storage.sql.exec(step.trim());
    storage.kv.put("version", MIGRATIONS.length);
  });
}

export function rowsOf<T>(sql: SqlStorage, query: string, ...values: SqlStorageValue[]): T[] {
  return sql.exec(query, ...values).toArray() as T[];
}

export function countOf(sql: SqlStorage, rows: string): number {
  return sql.exec<{ count: number }>(`SELECT count(*) AS count FROM ${rows}`).one().count;
}
