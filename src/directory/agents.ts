// The names of the agents, and each one's latest report of itself.

import type { AgentQuery, ListedAgent } from "../contract/directory";
import type { AgentReport } from "../contract/report";
import { cursorPosition, type Page, pageOf } from "../protocol/paging";
import { iso } from "../protocol/time";
import { type Sql, sql } from "../runtime/sql";
import { countOf, rowsOf, run } from "./schema";

const METRICS_PER_PAGE = 1000;
const REPORTS = sql`reports JOIN agents USING (position)`;

export interface Listed {
  position: number;
  id: string;
}

export class Agents {
  constructor(private readonly db: SqlStorage) {}

  has(id: string): boolean {
    return this.positionOf(id) !== undefined;
  }

  add(id: string): void {
    if (this.has(id)) return;
    run(this.db, sql`INSERT INTO agents (id, createdAt) VALUES (${id}, ${Date.now()})`);
    run(this.db, sql`INSERT INTO reports (position) VALUES (${this.positionOf(id) ?? 0})`);
  }

  delete(id: string): void {
    run(this.db, sql`DELETE FROM reports WHERE position = ${this.positionOf(id) ?? 0}`);
    run(this.db, sql`DELETE FROM agents WHERE id = ${id}`);
  }

  /** Returns false, and keeps nothing, if the agent is gone or a later report has overtaken this one. */
  putReport({ at, agent, incidents, samples }: AgentReport, isStale: boolean): boolean {
    const searchText = [agent.name ?? "", ...Object.values(agent.metadata ?? {})].join("\n").toLowerCase();
    // A stored time in the future means that the clock has stepped back.
    const update = sql`
      UPDATE reports SET at = ${at}, isStale = ${Number(isStale)} OR isUntold, isUnhealthy = ${Number(incidents.length > 0)},
        agent = ${JSON.stringify(agent)}, samples = ${JSON.stringify(samples)}, searchText = ${searchText}
      WHERE position = ${this.positionOf(agent.id) ?? 0} AND (at <= ${at} OR at > ${Date.now()})`;
    return run(this.db, update);
  }

  /** Has every mailbox asked again. */
  forgetReports(): void {
    run(this.db, sql`UPDATE reports SET at = 0, isStale = 1`);
  }

  /** Has every mailbox asked again, and so told of the operations agent. */
  markAllUntold(): void {
    run(this.db, sql`UPDATE reports SET isUntold = 1, isStale = 1`);
  }

  markTold(id: string): void {
    run(this.db, sql`UPDATE reports SET isUntold = 0 WHERE position = ${this.positionOf(id) ?? 0} AND isUntold`);
  }

  list(query: AgentQuery): Page<ListedAgent> {
    const select = sql`
      SELECT position, coalesce(agent ->> 'id', id) AS id, agent ->> 'name' AS name, createdAt
      FROM agents LEFT JOIN reports USING (position) WHERE ${onPage(query)}`;
    return this.page(select, query, ({ id, name, createdAt }: Listed & ListedAgent) => ({
      id,
      ...(name && { name }),
      createdAt,
    }));
  }

  unhealthy(query: AgentQuery): Page<AgentReport["agent"] & { reportedAt: string }> {
    return this.page(
      sql`SELECT position, at, agent FROM ${REPORTS} WHERE isUnhealthy AND ${onPage(query)}`,
      query,
      (row: Listed & { at: number; agent: string }) => ({
        ...(JSON.parse(row.agent) as AgentReport["agent"]),
        reportedAt: iso(row.at),
      }),
    );
  }

  metricsAfter(position: number): { json: string; next: number | null } {
    const select = sql`
      SELECT position, id, at, samples FROM ${REPORTS} WHERE position > ${position} AND at > 0
      ORDER BY position LIMIT ${METRICS_PER_PAGE}`;
    const rows = rowsOf<Listed & { at: number; samples: string }>(this.db, select);
    const items = rows.map(({ id, at, samples }) => `{"agent":"${id}","at":${at},"samples":${samples}}`);
    return { json: `[${items.join()}]`, next: rows[METRICS_PER_PAGE - 1]?.position ?? null };
  }

  /** The agents after `position` that have never reported or are untold, and with `staleToo` whose figures may be old. */
  toAsk(position: number, staleToo: boolean, limit: number): Listed[] {
    const select = sql`
      SELECT position, id FROM ${REPORTS} WHERE isStale AND position > ${position} AND (at = 0 OR isUntold OR ${Number(staleToo)})
      ORDER BY position LIMIT ${limit}`;
    return rowsOf(this.db, select);
  }

  count(which: "all" | "unhealthy" | "stale" | "unreported" | "untold"): number {
    const where = {
      all: sql`1`,
      unhealthy: sql`isUnhealthy`,
      stale: sql`isStale`,
      unreported: sql`isStale AND at = 0`,
      untold: sql`isStale AND isUntold`,
    };
    return countOf(this.db, sql`SELECT count(*) AS count FROM reports WHERE ${where[which]}`);
  }

  private positionOf(id: string): number | undefined {
    return rowsOf<Listed>(this.db, sql`SELECT position FROM agents WHERE id = ${id.toLowerCase()}`)[0]?.position;
  }

  private page<Row extends Listed, View>(select: Sql, query: AgentQuery, view: (row: Row) => View): Page<View> {
    return pageOf(rowsOf<Row>(this.db, select), query, ({ position }) => position, view);
  }
}

function onPage({ cursor, q = "", limit }: AgentQuery): Sql {
  const matches = sql`(instr(agents.id, ${q}) OR instr(searchText, ${q}))`;
  return sql`position <= ${cursorPosition(cursor)} AND ${matches} ORDER BY position DESC LIMIT ${limit + 1}`;
}
