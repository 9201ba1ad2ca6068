// The names of the agents, and each one's latest report of itself.
import type { AgentQuery } from "../contract/directory";
import type { AgentReport } from "../contract/report";
import { cursorPosition, type Page, pageOf } from "../protocol/paging";
import { iso } from "../protocol/time";
import { countOf, rowsOf } from "./schema";

const METRICS_PER_PAGE = 1000;
const REPORTS = "reports JOIN agents USING (position)";

export interface Listed {
  position: number;
  id: string;
}

export class Agents {
  constructor(private readonly sql: SqlStorage) {}

  has(id: string): boolean {
    return this.positionOf(id) !== undefined;
  }

  add(id: string): void {
    if (this.has(id)) return;
    this.sql.exec("INSERT INTO agents (id, createdAt) VALUES (?, ?)", id, Date.now());
    this.sql.exec("INSERT INTO reports (position) VALUES (?)", this.positionOf(id));
  }

  delete(id: string): void {
    this.sql.exec("DELETE FROM reports WHERE position = ?", this.positionOf(id) ?? 0);
    this.sql.exec("DELETE FROM agents WHERE id = ?", id);
  }

  /** Returns false, and keeps nothing, if the agent is gone or a later report has overtaken this one. */
  putReport({ at, agent, incidents, samples }: AgentReport, isStale: boolean): boolean {
    const update = `UPDATE reports SET at = ?, isStale = ?, isUnhealthy = ?, agent = ?, samples = ?
      WHERE position = ? AND (at <= ? OR at > ?)`;
    const values = [at, Number(isStale), Number(incidents.length > 0), JSON.stringify(agent), JSON.stringify(samples)];
    // A stored time in the future means that the clock has stepped back.
    return this.sql.exec(update, ...values, this.positionOf(agent.id) ?? 0, at, Date.now()).rowsWritten > 0;
  }

  /** Has every mailbox asked again. */
  forgetReports(): void {
    this.sql.exec("UPDATE reports SET at = 0, isStale = 1");
  }

  list(query: AgentQuery): Page<{ id: string; createdAt: number }> {
    return this.page("* FROM agents WHERE", query, ({ id, createdAt }: Listed & { createdAt: number }) => ({
      id,
      createdAt,
    }));
  }

  unhealthy(query: AgentQuery): Page<AgentReport["agent"] & { reportedAt: string }> {
    return this.page(
      `position, at, agent FROM ${REPORTS} WHERE isUnhealthy AND`,
      query,
      (row: Listed & { at: number; agent: string }) => ({
        ...(JSON.parse(row.agent) as AgentReport["agent"]),
        reportedAt: iso(row.at),
      }),
    );
  }

  metricsAfter(position: number): { json: string; next: number | null } {
    const select = `SELECT position, id, at, samples FROM ${REPORTS} WHERE position > ? AND at > 0 ORDER BY position LIMIT ?`;
    const rows = rowsOf<Listed & { at: number; samples: string }>(this.sql, select, position, METRICS_PER_PAGE);
    const items = rows.map(({ id, at, samples }) => `{"agent":"${id}","at":${at},"samples":${samples}}`);
    return { json: `[${items.join()}]`, next: rows[METRICS_PER_PAGE - 1]?.position ?? null };
  }

  /** The agents after `position` that have never reported, or with `staleToo` whose figures may be old. */
  toAsk(position: number, staleToo: boolean, limit: number): Listed[] {
    const select = `SELECT position, id FROM ${REPORTS} WHERE isStale AND position > ? AND (at = 0 OR ?) ORDER BY position LIMIT ?`;
    return rowsOf(this.sql, select, position, Number(staleToo), limit);
  }

  count(which: "all" | "unhealthy" | "stale" | "unreported"): number {
    const where = { all: "1", unhealthy: "isUnhealthy", stale: "isStale", unreported: "isStale AND at = 0" }[which];
    return countOf(this.sql, `reports WHERE ${where}`);
  }

  private positionOf(id: string): number | undefined {
    return rowsOf<Listed>(this.sql, "SELECT position FROM agents WHERE id = ?", id)[0]?.position;
  }

  private page<Row extends Listed, View>(from: string, query: AgentQuery, view: (row: Row) => View): Page<View> {
    const select = `SELECT ${from} position <= ? AND instr(id, ?) ORDER BY position DESC LIMIT ?`;
    const rows = rowsOf<Row>(this.sql, select, cursorPosition(query.cursor), query.q ?? "", query.limit + 1);
    return pageOf(rows, query, ({ position }) => position, view);
  }
}
