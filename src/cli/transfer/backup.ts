// A whole relay as the text of a backup: each agent's export in turn, oldest agent first.

import { paginate } from "../../client/paginate";
import { RelayError } from "../../protocol/errors";
import type { Output } from "../../protocol/operations";
import { errorCode, UsageError } from "../errors";
import { counted } from "../output/print";
import { progress, warn } from "../output/terminal";
import type { Session } from "../session/session";
import { addCounts, type Counts, deliveriesText, noCounts } from "./counts";
import { BACKUP_FORMAT, Checksum, type FileRecord, lineOf } from "./format";
import { readRelayData } from "./relay-data";
import { type TransferClient, withRetries } from "./retries";

/** The first pages of this many agents are fetched at once. A small agent has no other page. */
const AGENTS_AHEAD = 8;

/** Null if the agent has been deleted. */
type PendingPage = Promise<Output<"exportAgent"> | null>;

export class Backup {
  readonly counts: Counts = noCounts();
  /** The agents that were deleted before the backup had all of them. */
  readonly deleted: string[] = [];
  private readonly client: TransferClient;

  constructor(
    private readonly session: Session,
    private readonly except: string[],
  ) {
    this.client = withRetries(session.quietClient);
  }

  /** The checksum comes last, so a backup that stops for any reason is never taken for a whole one. */
  async *text(): AsyncGenerator<string> {
    const checksum = new Checksum();
    for await (const records of this.pages()) {
      const lines = records.map(lineOf);
      for (const line of lines) checksum.add(line);
      yield lines.join("");
    }
    yield lineOf({ type: "backupEnd", sha256: checksum.value() });
  }

  private async *pages(): AsyncGenerator<FileRecord[]> {
    const startedAt = new Date().toISOString();
    const relayData = await readRelayData(this.session);
    const ids = await this.agentIds();
    yield [{ type: "backup", format: BACKUP_FORMAT, startedAt, agents: ids.length, except: this.except }];
    yield relayData;

    const ahead = ids.slice(0, AGENTS_AHEAD).map((id) => this.fetchPage(id));
    for (const [index, id] of ids.entries()) {
      const first = ahead.shift() as PendingPage;
      const later = ids[index + AGENTS_AHEAD];
      if (later) ahead.push(this.fetchPage(later));
      for await (const records of this.pagesOf(id, first)) {
        yield records;
        progress(`Agent ${index + 1} of ${ids.length}, ${deliveriesText(this.counts.delivery)} so far`);
      }
    }
  }

  /** Oldest first, so that a restore makes them in the order that they were made here. */
  private async agentIds(): Promise<string[]> {
    const ids: string[] = [];
    for await (const { id } of paginate(this.client.listAgents, { limit: 1000, brief: true })) {
      if (ids.push(id.toLowerCase()) % 100 === 0) progress(`Found ${counted(ids.length, "agent")}`);
    }
    const unknown = this.except.find((id) => !ids.includes(id));
    if (unknown) throw new UsageError(`--except names "${unknown}", and there is no such agent.`);
    return ids.filter((id) => !this.except.includes(id)).reverse();
  }

  private async *pagesOf(id: string, first: PendingPage): AsyncGenerator<FileRecord[]> {
    const before = { ...this.counts };
    for (let page = await first; page; ) {
      const following = page.next === null ? undefined : this.fetchPage(id, page.next);
      addCounts(this.counts, page.data);
      if (page.warning) warn(`${id}: ${page.warning}`);
      yield page.data;
      if (!following) return;
      page = await following;
    }
    Object.assign(this.counts, before);
    this.deleted.push(id);
    yield [{ type: "agentDeleted", id }];
  }

  private fetchPage(agent: string, cursor?: string): PendingPage {
    const page = this.client.exportAgent({ agent, cursor }).catch((error: unknown) => {
      if (errorCode(error) === "agent_not_found") return null;
      if (!(error instanceof RelayError) || error.status < 500) throw error;
      const advice = `Run it again, or leave that agent out with --except ${agent}.`;
      throw new RelayError(
        error.status,
        error.code,
        `The backup failed at the agent ${agent}: ${error.message} ${advice}`,
      );
    });
    // A page is awaited only in its turn, and must not count as an unhandled failure before that.
    page.catch(() => {});
    return page;
  }
}
