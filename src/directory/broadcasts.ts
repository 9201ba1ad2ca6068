// Stored broadcasts: how far each has come through the list of agents, and which agents it has yet to reach.
import type { BroadcastDraft } from "../contract/directory";
import { publishedData, publishedEvent } from "../contract/published";
import { command } from "../protocol/advice";
import { RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import type { Output } from "../protocol/operations";
import { cursorPosition, type Page, type Paging, pageOf } from "../protocol/paging";
import type { Broadcast, UnreachedAgent } from "../protocol/schemas/publishing";
import { iso, isoOrNull } from "../protocol/time";
import { sha256 } from "../runtime/random";
import { sql } from "../runtime/sql";
import type { Listed } from "./agents";
import { countOf, rowsOf, run } from "./schema";

const DAY_MS = 86_400_000;
const KEPT_MS = 30 * DAY_MS;
/** Well within the week for which a mailbox remembers an id. */
const RETRIED_MS = 3 * DAY_MS;
const FIRST_DELAY_MS = 1000;
const MAX_DELAY_MS = 15 * 60_000;

const SUMMARY = sql`position, id, type, createdAt, finishedAt, askedUpTo, lastAgent, stored, skipped`;

interface Summary extends Pick<Broadcast, "id" | "type" | "stored" | "skipped"> {
  position: number;
  createdAt: number;
  finishedAt: number | null;
  /** Positions in the list of agents. Agents that are made after the broadcast do not get it. */
  askedUpTo: number;
  lastAgent: number;
}

export type Running = Summary & Omit<BroadcastDraft, "via"> & { via: string | null };

/** An agent whose turn it is. `tries` is 0 at its first. */
export type Turn = Listed & { tries: number };
export type Reached = "stored" | "skipped" | { error: string; isFinal?: boolean };

export class Broadcasts {
  private readonly db: SqlStorage;

  constructor(private readonly storage: DurableObjectStorage) {
    this.db = storage.sql;
  }

  /** The same broadcast again makes no second one, and gives its failed agents another try. */
  add(draft: BroadcastDraft): Output<"createBroadcast"> {
    const { id, type, json, origin, via = null, nonce } = draft;
    const now = Date.now();
    const gist = sha256(publishedData(publishedEvent({ ...draft, createdAt: now, stop: "_broadcast" }).body));
    return this.storage.transactionSync(() => {
      this.prune(now);
      const select = sql`SELECT position, gist, nonce FROM broadcasts WHERE id = ${id}`;
      const [earlier] = rowsOf<{ position: number; gist: string; nonce: string }>(this.db, select);
      if (earlier && earlier.gist !== gist)
        throw new RelayError(
          409,
          "id_conflict",
          "id: an earlier broadcast has this id and other data. Choose another.",
        );
      if (earlier) this.retryFailed(earlier.position, json);
      else {
        this.checkRoom();
        run(
          this.db,
          sql`INSERT INTO broadcasts (id, type, json, gist, origin, via, nonce, createdAt, lastAgent)
            VALUES (${id}, ${type}, ${json}, ${gist}, ${origin}, ${via}, ${nonce}, ${now},
              (SELECT coalesce(max(position), 0) FROM agents))`,
        );
      }
      return { ...this.viewOf(this.find(id) as Summary), created: !earlier || earlier.nonce === nonce };
    });
  }

  get(id: string, paging: Paging): Output<"getBroadcast"> | null {
    const found = this.find(id);
    if (!found) return null;
    const select = sql`
      SELECT position, agent, error, dueAt FROM unreached
      WHERE broadcast = ${found.position} AND position <= ${cursorPosition(paging.cursor)}
      ORDER BY position DESC LIMIT ${paging.limit + 1}`;
    const { data, next } = pageOf(
      rowsOf<{ position: number; agent: string; error: string; dueAt: number | null }>(this.db, select),
      paging,
      ({ position }) => position,
      ({ agent, error, dueAt }): UnreachedAgent => ({
        agent,
        status: dueAt === null ? "failed" : "retrying",
        error,
        nextTryAt: isoOrNull(dueAt),
      }),
    );
    return { ...this.viewOf(found), unreached: data, next };
  }

  list(paging: Paging): Page<Broadcast> {
    const select = sql`
      SELECT ${SUMMARY} FROM broadcasts WHERE position <= ${cursorPosition(paging.cursor)}
      ORDER BY position DESC LIMIT ${paging.limit + 1}`;
    return pageOf(
      rowsOf<Summary>(this.db, select),
      paging,
      ({ position }) => position,
      (one) => this.viewOf(one),
    );
  }

  unfinished(): number {
    return countOf(this.db, sql`SELECT count(*) AS count FROM broadcasts WHERE finishedAt IS NULL`);
  }

  /** About the broadcasts that are retrying agents, or have failed for some within the last day. */
  warning(): string | undefined {
    const select = sql`
      SELECT count(*) AS count FROM broadcasts WHERE (finishedAt IS NULL OR finishedAt > ${Date.now() - DAY_MS})
        AND EXISTS (SELECT 1 FROM unreached WHERE broadcast = broadcasts.position)`;
    const count = countOf(this.db, select);
    const which = count === 1 ? "1 broadcast has" : `${count} broadcasts have`;
    return count > 0 ? `${which} not reached every agent. See which ${command("broadcasts list")}.` : undefined;
  }

  /** When there is next an agent to ask. */
  dueAt(): number | null {
    if (this.walking() !== undefined) return 0;
    return this.firstRetry()?.dueAt ?? null;
  }

  /** The next agents of the oldest broadcast that has some left, so that agents get broadcasts in order. */
  firstTurns(limit: number): { broadcast: Running; turns: Turn[]; askedUpTo: number } | undefined {
    const position = this.walking();
    if (position === undefined) return undefined;
    const broadcast = this.running(position);
    const select = sql`
      SELECT position, id, 0 AS tries FROM agents
      WHERE position > ${broadcast.askedUpTo} AND position <= ${broadcast.lastAgent} ORDER BY position LIMIT ${limit}`;
    const turns = rowsOf<Turn>(this.db, select);
    return { broadcast, turns, askedUpTo: turns[limit - 1]?.position ?? Number.MAX_SAFE_INTEGER };
  }

  retryTurns(limit: number): { broadcast: Running; turns: Turn[]; askedUpTo: number } | undefined {
    const first = this.firstRetry();
    if (!first || first.dueAt > Date.now()) return undefined;
    const broadcast = this.running(first.broadcast);
    const select = sql`
      SELECT position, agent AS id, tries FROM unreached INDEXED BY dueRetries
      WHERE dueAt <= ${Date.now()} AND broadcast = ${first.broadcast} ORDER BY dueAt LIMIT ${limit}`;
    return { broadcast, turns: rowsOf<Turn>(this.db, select), askedUpTo: broadcast.askedUpTo };
  }

  /** Stores the outcomes along with the position, so that after a crash each agent is still counted once. */
  record({ position }: Running, askedUpTo: number, outcomes: [Turn, Reached][]): void {
    const count = (wanted: Reached): number => outcomes.filter(([, reached]) => reached === wanted).length;
    this.storage.transactionSync(() => {
      for (const [turn, reached] of outcomes) this.recordTurn(position, turn, reached);
      run(
        this.db,
        sql`UPDATE broadcasts SET askedUpTo = ${askedUpTo}, stored = stored + ${count("stored")},
          skipped = skipped + ${count("skipped")} WHERE position = ${position}`,
      );
      // The data is not kept here, where an erasure would miss it.
      run(
        this.db,
        sql`UPDATE broadcasts SET finishedAt = ${Date.now()}, json = NULL WHERE position = ${position} AND askedUpTo > lastAgent
          AND NOT EXISTS (SELECT 1 FROM unreached WHERE broadcast = ${position} AND dueAt IS NOT NULL)`,
      );
    });
  }

  private recordTurn(broadcast: number, { position, id, tries }: Turn, reached: Reached): void {
    const now = Date.now();
    const where = sql`broadcast = ${broadcast} AND position = ${position}`;
    if (typeof reached === "string") {
      if (tries > 0) run(this.db, sql`DELETE FROM unreached WHERE ${where}`);
      return;
    }
    const since = rowsOf<{ since: number }>(this.db, sql`SELECT since FROM unreached WHERE ${where}`)[0]?.since ?? now;
    const isOver = reached.isFinal || now - since >= RETRIED_MS;
    const dueAt = isOver ? null : now + Math.min(MAX_DELAY_MS, FIRST_DELAY_MS * 2 ** tries);
    run(
      this.db,
      sql`INSERT OR REPLACE INTO unreached
        VALUES (${broadcast}, ${position}, ${id}, ${reached.error}, ${tries + 1}, ${since}, ${dueAt})`,
    );
  }

  private retryFailed(position: number, json: string): void {
    const now = Date.now();
    const again = sql`UPDATE unreached SET dueAt = ${now}, since = ${now}, tries = 1 WHERE broadcast = ${position} AND dueAt IS NULL`;
    if (run(this.db, again))
      run(this.db, sql`UPDATE broadcasts SET finishedAt = NULL, json = ${json} WHERE position = ${position}`);
  }

  private checkRoom(): void {
    if (this.unfinished() < LIMITS.unfinishedBroadcasts) return;
    const problem = `${LIMITS.unfinishedBroadcasts} broadcasts are unfinished, which is the limit.`;
    throw new RelayError(409, "limit_reached", `${problem} See what holds them up ${command("broadcasts list")}.`);
  }

  private prune(now: number): void {
    const old = sql`FROM broadcasts WHERE finishedAt < ${now - KEPT_MS}`;
    run(this.db, sql`DELETE FROM unreached WHERE broadcast IN (SELECT position ${old})`);
    run(this.db, sql`DELETE ${old}`);
  }

  private walking(): number | undefined {
    const select = sql`SELECT position FROM broadcasts WHERE askedUpTo <= lastAgent ORDER BY position LIMIT 1`;
    return rowsOf<Summary>(this.db, select)[0]?.position;
  }

  private firstRetry(): { broadcast: number; dueAt: number } | undefined {
    const select = sql`SELECT broadcast, dueAt FROM unreached WHERE dueAt IS NOT NULL ORDER BY dueAt LIMIT 1`;
    return rowsOf<{ broadcast: number; dueAt: number }>(this.db, select)[0];
  }

  private running(position: number): Running {
    return rowsOf<Running>(this.db, sql`SELECT * FROM broadcasts WHERE position = ${position}`)[0] as Running;
  }

  private find(id: string): Summary | undefined {
    return rowsOf<Summary>(this.db, sql`SELECT ${SUMMARY} FROM broadcasts WHERE id = ${id}`)[0];
  }

  private viewOf({
    position,
    id,
    type,
    createdAt,
    finishedAt,
    askedUpTo,
    lastAgent,
    stored,
    skipped,
  }: Summary): Broadcast {
    const left = sql`SELECT count(*) AS count FROM agents WHERE position > ${askedUpTo} AND position <= ${lastAgent}`;
    const select = sql`SELECT count(dueAt) AS retrying, count(*) - count(dueAt) AS failed FROM unreached WHERE broadcast = ${position}`;
    const unreached = rowsOf(this.db, select)[0] as Pick<Broadcast, "retrying" | "failed">;
    const ended = unreached.failed > 0 ? "failed" : "done";
    const status = askedUpTo <= lastAgent ? "running" : finishedAt === null ? "retrying" : ended;
    const times = { createdAt: iso(createdAt), finishedAt: isoOrNull(finishedAt) };
    return { id, type, status, ...times, remaining: countOf(this.db, left), stored, skipped, ...unreached };
  }
}
