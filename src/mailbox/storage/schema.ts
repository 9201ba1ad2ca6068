import { RelayError } from "../../protocol/errors";
import { Sql } from "../../runtime/sql";

/** The size of the answer in a row of jobs or of attempts. */
export const ANSWER_BYTES = new Sql(
  "ifnull(length(CAST(error AS BLOB)), 0) + ifnull(length(CAST(response AS BLOB)), 0)",
);

/** Each step takes the schema one version on. A released step is never edited. Every index is a row on the bill. */
const MIGRATIONS: string[] = [
  `
  -- Small JSON documents: the agent, its webhooks, consumers and tokens, and the counters (of the kind 'tally').
  CREATE TABLE records (kind TEXT, id TEXT, json TEXT NOT NULL, PRIMARY KEY (kind, id)) WITHOUT ROWID;

  -- seq is the time and order of arrival, and the start of the id, so neither needs an index. See ids.ts.
  -- The unique key is the dedupe index, and weight is the stored bytes. The body is last, so that a listing never reads it.
  CREATE TABLE deliveries (
    seq INTEGER PRIMARY KEY, id TEXT NOT NULL, key TEXT NOT NULL UNIQUE,
    webhook TEXT NOT NULL, provider TEXT NOT NULL, eventType TEXT, externalId TEXT,
    size INTEGER NOT NULL, weight INTEGER NOT NULL, repeats INTEGER NOT NULL DEFAULT 0, lastRepeatAt INTEGER,
    method TEXT NOT NULL, path TEXT NOT NULL, query TEXT NOT NULL, via TEXT NOT NULL, headers TEXT NOT NULL, body BLOB
  );
  -- A body too large for one row.
  CREATE TABLE parts (seq INTEGER, part INTEGER, bytes BLOB NOT NULL, PRIMARY KEY (seq, part));
  -- The keys of deliveries that left while their identifiers still count.
  CREATE TABLE pastKeys (day INTEGER, key TEXT, PRIMARY KEY (day, key)) WITHOUT ROWID;

  -- One row per delivery and consumer, holding its latest attempt. The primary key is the queue. See job.ts.
  CREATE TABLE jobs (
    consumer INTEGER, state INTEGER, seq INTEGER, weight INTEGER NOT NULL, orderKey TEXT,
    leases INTEGER NOT NULL DEFAULT 0, firstLease INTEGER NOT NULL DEFAULT 1,
    failures INTEGER NOT NULL DEFAULT 0, drops INTEGER NOT NULL DEFAULT 0,
    replay INTEGER NOT NULL DEFAULT 0, again INTEGER NOT NULL DEFAULT 0, holder TEXT, dueAt INTEGER,
    number INTEGER, startedAt INTEGER, endedAt INTEGER, outcome TEXT, statusCode INTEGER, error TEXT, response TEXT,
    PRIMARY KEY (consumer, state, seq)
  ) WITHOUT ROWID;
  CREATE INDEX waitingJobs ON jobs (consumer, dueAt) WHERE state = 2;
  CREATE INDEX orderedJobs ON jobs (consumer, orderKey, state, seq) WHERE orderKey IS NOT NULL AND state < 4;

  -- The attempts before a job's latest.
  CREATE TABLE attempts (
    seq INTEGER, consumer INTEGER, leases INTEGER,
    number INTEGER, startedAt INTEGER, endedAt INTEGER, outcome TEXT, statusCode INTEGER, error TEXT, response TEXT,
    PRIMARY KEY (seq, consumer, leases)
  ) WITHOUT ROWID;

  CREATE TABLE rejections (
    id INTEGER PRIMARY KEY, webhook TEXT NOT NULL, at INTEGER NOT NULL, reason TEXT NOT NULL, hint TEXT NOT NULL,
    size INTEGER NOT NULL, weight INTEGER NOT NULL, request TEXT, body BLOB
  );
  CREATE INDEX rejectionsByWebhook ON rejections (webhook);

  CREATE TABLE activity (at INTEGER PRIMARY KEY, json TEXT NOT NULL);
  `,
  // Version 2 counts jobs and attempts against maxBytes, counts failed jobs per consumer, and ranks rejections.
  // It reads each job and attempt once, and rewrites no row of a delivery or a job.
  `
  ALTER TABLE rejections ADD COLUMN rank INTEGER NOT NULL DEFAULT 2;
  DROP INDEX rejectionsByWebhook;
  CREATE INDEX rejectionsByRank ON rejections (webhook, rank);
  INSERT INTO records
    SELECT 'rejectionTotals', webhook,
      json_object('webhook', webhook, 'kept', json_array(0, 0, count(*)), 'bytes', json_array(0, 0, sum(weight)))
    FROM rejections GROUP BY webhook;

  WITH
    byState AS MATERIALIZED (
      SELECT consumer, state, count(*) AS n, sum(${ANSWER_BYTES.text}) AS bytes FROM jobs GROUP BY consumer, state
    ),
    byConsumer AS (SELECT consumer, sum(n * (state = 5)) AS failed FROM byState GROUP BY consumer)
  UPDATE records SET json = json_patch(json, json_object(
    'jobs', json((
      SELECT json_object(
        'rows', ifnull(sum(n), 0),
        'openAnswerBytes', ifnull(sum(bytes * (state < 4)), 0),
        'settledAnswerBytes', ifnull(sum(bytes * (state >= 4)), 0)
      ) FROM byState
    )),
    'requiredJobs', (SELECT ifnull(sum(n), 0) FROM byState WHERE state < 4),
    'attemptBytes', (SELECT ifnull(sum(100 + ${ANSWER_BYTES.text}), 0) FROM attempts),
    'consumers', json((
      SELECT json_group_object(CAST(consumer AS TEXT), json_object('failed', failed, 'hanging', NULL, 'pacedUntil', NULL))
      FROM byConsumer
    )),
    'swept', json_object('expired', 0),
    'pass', json_object('from', NULL)
  )) WHERE kind = 'tally';
  `,
  // Version 3 counts each consumer's retrying jobs and the failed deliveries of each five minutes, and gives each webhook
  // its latest rejection, and adds the columns of batches and conflicts. It reads each job once or twice, and rewrites no
  // row of a delivery or a job.
  `
  -- Batches: see queue/groups.ts.
  ALTER TABLE jobs ADD COLUMN members TEXT;
  ALTER TABLE jobs ADD COLUMN leader INTEGER;
  ALTER TABLE jobs ADD COLUMN sentBytes INTEGER;
  CREATE INDEX gatheringJobs ON jobs (consumer, dueAt) WHERE state = -1;
  ALTER TABLE deliveries ADD COLUMN otherTypes TEXT;
  ALTER TABLE deliveries ADD COLUMN conflicts INTEGER NOT NULL DEFAULT 0;

  WITH byConsumer AS (
    SELECT id, (
      SELECT count(*) FROM jobs WHERE consumer = CAST(records.id AS INTEGER) AND state < 4 AND failures > 0
    ) AS retrying FROM records WHERE kind = 'consumer'
  )
  UPDATE records SET json = json_patch(json, json_object('consumers', json((
    SELECT json_group_object(id, json_object('retrying', retrying)) FROM byConsumer WHERE retrying > 0
  )))) WHERE kind = 'tally';

  INSERT INTO records
    WITH required AS MATERIALIZED (
      SELECT CAST(id AS INTEGER) AS consumer, ifnull(
        (SELECT tally.json ->> ('$.consumers."' || records.id || '".requiredFrom') FROM records AS tally WHERE tally.kind = 'tally'),
        iif(json ->> 'bestEffort', 9007199254740991, 0)
      ) AS fromSeq FROM records WHERE kind = 'consumer'
    )
    SELECT 'failedByArrival', '', json_group_object(CAST(at AS TEXT), failed) FROM (
      SELECT seq / 2048 / 300000 * 300000 AS at, count(DISTINCT seq) AS failed
      FROM required CROSS JOIN jobs ON jobs.consumer = required.consumer AND state = 5 AND seq >= fromSeq GROUP BY at
    );

  INSERT INTO records
    SELECT 'webhookHealth', '', json_group_object(webhook, json_object('rejectedAt', at))
    FROM (SELECT webhook, max(at) AS at FROM rejections GROUP BY webhook);
  `,
  // Version 4 reads and rewrites no row. It also keeps out earlier releases, which would take a bound or expired token for
  // a whole one.
  "ALTER TABLE jobs ADD COLUMN counters TEXT",
  // Version 5 keeps conflicts whole. It marks the portal's endpoints, and a consumer "default" that shows no sign of having
  // been read. It rewrites no row of a delivery or a job.
  `
  ALTER TABLE rejections ADD COLUMN key TEXT;
  ALTER TABLE rejections ADD COLUMN repeatOf TEXT;
  UPDATE rejections SET key = request ->> 'key', repeatOf = substr(hint, instr(hint, 'whd_'), 30) WHERE rank = 3;
  CREATE INDEX conflictsByKey ON rejections (key) WHERE key IS NOT NULL;
  CREATE INDEX conflictsByDelivery ON rejections (repeatOf) WHERE repeatOf IS NOT NULL;
  CREATE INDEX conflictsByAge ON rejections (at) WHERE rank = 3;
  ALTER TABLE pastKeys ADD COLUMN fingerprint TEXT;
  -- The rest of a conflict's body, after the part that its own row has.
  CREATE TABLE conflictParts (key TEXT, part INTEGER, bytes BLOB NOT NULL, PRIMARY KEY (key, part));

  UPDATE records SET json = json_set(json, '$.unread', json('true'))
  WHERE kind = 'consumer' AND id = '1' AND json ->> 'id' = 'default'
    AND json ->> 'endpoint' IS NULL AND json ->> 'deleted' IS NULL
    AND NOT EXISTS (SELECT 1 FROM jobs WHERE consumer = 1 AND state IN (1, 2, 4, 5))
    AND NOT EXISTS (SELECT 1 FROM (SELECT leases FROM jobs WHERE consumer = 1 AND state = 0 LIMIT 1) WHERE leases > 0)
    AND NOT EXISTS (SELECT 1 FROM records WHERE kind = 'tally' AND json ->> '$.consumers."1".health' != '{}');

  -- Before version 5, an endpoint was in the portal if its filter took only published events.
  UPDATE records SET json = json_set(json, '$.endpoint.portal', json('true'))
  WHERE kind = 'consumer' AND json ->> '$.endpoint' IS NOT NULL AND json ->> '$.endpoint.subscription' IS NULL
    AND (SELECT min(value = '_published') FROM json_each(records.json, '$.filter.webhooks'));
  `,
  // Version 6 keeps the counters in their own row only. Before, their latest copy could be in a consumer's newest leased job.
  // The jobs' column "counters" stays, unused, because dropping it would rewrite every job. It also adds snoozes, the schedule
  // and waits. It reads each job once, and rewrites only leased ones.
  `
  INSERT OR REPLACE INTO records
    SELECT 'tally', '', json_remove(json, '$.saves') FROM (
      SELECT json FROM records WHERE kind = 'tally'
      UNION ALL
      SELECT counters FROM records CROSS JOIN jobs
      WHERE kind = 'consumer' AND consumer = CAST(id AS INTEGER) AND state = 1 AND counters IS NOT NULL
    ) ORDER BY json ->> 'saves' DESC LIMIT 1;
  UPDATE jobs SET counters = NULL
  WHERE consumer IN (SELECT CAST(id AS INTEGER) FROM records WHERE kind = 'consumer') AND state = 1 AND counters IS NOT NULL;

  -- See queue/snoozes.ts. putOffTo is the time that the job was last put off to.
  ALTER TABLE jobs ADD COLUMN putOffTo INTEGER;
  CREATE INDEX snoozedJobs ON jobs (consumer, dueAt) WHERE state = -3;
  CREATE TABLE schedule (seq INTEGER PRIMARY KEY, deliverAt INTEGER NOT NULL, isHeld INTEGER NOT NULL);
  CREATE INDEX scheduleByTime ON schedule (isHeld, deliverAt);

  CREATE TABLE waits (
    position INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE COLLATE NOCASE, status TEXT NOT NULL, dueAt INTEGER NOT NULL,
    party TEXT NOT NULL, madeBy TEXT, callback TEXT, seq INTEGER, isUnread INTEGER NOT NULL, json TEXT NOT NULL,
    CHECK (status = 'matched' OR seq IS NULL), CHECK (seq IS NOT NULL OR NOT isUnread)
  );
  CREATE INDEX waitsByDueAt ON waits (dueAt);
  CREATE INDEX waitsByCallback ON waits (callback) WHERE callback IS NOT NULL;
  CREATE INDEX waitsByEvent ON waits (seq, isUnread) WHERE seq IS NOT NULL;
  CREATE TABLE waitKeys (shape INTEGER, key TEXT, wait INTEGER, PRIMARY KEY (shape, key, wait)) WITHOUT ROWID;
  `,
  // Version 7 adds the log of changes, what a rejection claimed, and compressed bodies. It rewrites no row of a delivery or a job.
  `
  -- seq is the time and order of the change, as a delivery's is.
  CREATE TABLE changes (seq INTEGER PRIMARY KEY, kind TEXT NOT NULL, id TEXT NOT NULL, isMinor INTEGER NOT NULL, json TEXT NOT NULL);

  -- See compression.ts. Only a part that an import has staged needs its size.
  ALTER TABLE jobs ADD COLUMN savedBytes INTEGER NOT NULL DEFAULT 0;
  ALTER TABLE parts ADD COLUMN size INTEGER;

  ALTER TABLE rejections ADD COLUMN externalId TEXT;
  ALTER TABLE rejections ADD COLUMN eventType TEXT;
  UPDATE rejections SET externalId = request ->> 'externalId', eventType = request ->> 'eventType' WHERE rank = 3;
  -- Nothing says which of the earlier deliveries a trace can find by their keys.
  UPDATE records SET json = json_patch(json, json_object(
    'claimsFrom', (SELECT max(at) + 1 FROM rejections WHERE rank < 3),
    'unindexed', json(iif(json ->> 'lastSeq', json_object('from', 0, 'to', json ->> 'lastSeq'), NULL))
  )) WHERE kind = 'tally';
  `,
];

export const SCHEMA_VERSION = MIGRATIONS.length;

/** 0 for a mailbox that was never made. Asking writes nothing. */
export function storedVersion(sql: SqlStorage): number {
  if (sql.exec("SELECT 1 FROM sqlite_master WHERE name = 'version' LIMIT 1").toArray().length === 0) return 0;
  return sql.exec<{ version: number }>("SELECT version FROM version").one().version;
}

export function migrate(storage: DurableObjectStorage): void {
  const version = storedVersion(storage.sql);
  if (version === SCHEMA_VERSION) return;
  if (version > SCHEMA_VERSION) {
    const versions = `has storage version ${version}, and this relay knows up to ${SCHEMA_VERSION}`;
    throw new RelayError(502, "storage_too_new", `The mailbox ${versions}. Nothing was changed. Upgrade the relay.`);
  }
  storage.transactionSync(() => {
    if (version === 0) storage.sql.exec("CREATE TABLE version (version INTEGER); INSERT INTO version VALUES (0)");
    for (const step of MIGRATIONS.slice(version)) storage.sql.exec(step.trim());
    storage.sql.exec("UPDATE version SET version = ?", SCHEMA_VERSION);
  });
}
