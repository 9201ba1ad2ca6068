// Importing a backup's agents, several at once.
import { RelayError } from "../../protocol/errors";
import type { RecordOf, SkippedRecord, TransferRecord } from "../../protocol/schemas/transfer";
import { addCounts, type Counts, noCounts } from "./counts";
import type { TransferClient } from "./retries";

const CALLS_AT_ONCE = 8;
/** When more mailboxes fail than this, the trouble is taken to be the whole relay's. */
const MOST_FAILING_MAILBOXES = 3;

/** What a restore left out of one agent. */
export interface Omissions {
  agent: string;
  /** Everything but deliveries, which are only counted. */
  skipped: SkippedRecord[];
  skippedDeliveries: number;
  /** Why the relay refused the agent, or the rest of it. */
  error?: string;
}

export class AgentRestore {
  readonly added: Counts = noCounts();
  /** In the order of the file. */
  private readonly agents: Omissions[] = [];
  private readonly running = new Set<Promise<void>>();
  private latest: Promise<void> = Promise.resolve();
  /** An error that is not one agent's own, and so ends the restore. */
  private failure: unknown;
  private failingMailboxes = 0;

  constructor(
    private readonly client: TransferClient,
    private readonly restoreDeleted: boolean | undefined,
  ) {}

  get begun(): number {
    return this.agents.length;
  }

  get omissions(): Omissions[] {
    return this.agents.filter(({ skipped, skippedDeliveries, error }) => skipped.length || skippedDeliveries || error);
  }

  /** Takes the next batch of the file, and returns when there is room for another. */
  async add(records: TransferRecord[]): Promise<void> {
    const [first, ...rest] = records;
    // An agent's batches go in order. Agents are made one at a time, because they are listed in the order of their making.
    if (first?.type === "agent") await this.begin(first);
    else await this.latest;
    if (this.failure) await this.finish();

    const call = this.send(first?.type === "agent" ? rest : records).then(() => void this.running.delete(call));
    this.running.add(call);
    this.latest = call;
    if (this.running.size >= CALLS_AT_ONCE) await Promise.race(this.running);
  }

  async finish(): Promise<void> {
    await Promise.all(this.running);
    if (this.failure) throw this.failure;
  }

  private begin(record: RecordOf<"agent">): Promise<void> {
    this.agents.push({ agent: record.id, skipped: [], skippedDeliveries: 0 });
    return this.send([record]);
  }

  /** Imports records of the newest agent. It never rejects. */
  private async send(records: TransferRecord[]): Promise<void> {
    const omissions = this.agents.at(-1) as Omissions;
    const { agent } = omissions;
    if (omissions.error || records.length === 0) return;
    try {
      const { skipped } = await this.client.importAgent({ agent, records, restoreDeleted: this.restoreDeleted });
      addCounts(this.added, records, skipped);
      const settings = skipped.filter(({ type }) => type !== "delivery");
      omissions.skipped.push(...settings);
      omissions.skippedDeliveries += skipped.length - settings.length;
    } catch (error) {
      if (error instanceof RelayError && this.concernsOneAgent(error)) omissions.error = reasonFor(error, agent);
      else this.failure ??= error;
    }
  }

  private concernsOneAgent({ status, code }: RelayError): boolean {
    if (code === "unavailable" || code === "storage_too_new") return ++this.failingMailboxes <= MOST_FAILING_MAILBOXES;
    return code === "agent_not_found" || [400, 409, 413].includes(status);
  }
}

function reasonFor({ code, message }: RelayError, agent: string): string {
  if (code !== "agent_exists") return message;
  return `Another agent has this name. To replace it, run \`hookhold agents delete ${agent}\`, and restore again.`;
}
