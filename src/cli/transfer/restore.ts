// Reading a backup, and handing each piece of it to what restores that piece.
import { UsageError } from "../errors";
import { counted } from "../output/print";
import { progress, warn } from "../output/terminal";
import type { Session } from "../session/session";
import { deliveriesText } from "./counts";
import { canCheckFirst, readPieces } from "./read";
import { RelayDataRestore } from "./relay-data";
import { AgentRestore } from "./restore-agents";
import { withRetries } from "./retries";

export interface RestoreOptions {
  /** The one agent to restore. The relay's own data is then left alone. */
  only?: string;
  restoreDeleted?: boolean;
}

export class Restore {
  readonly agents: AgentRestore;
  readonly relay: RelayDataRestore;
  /** The agents that are left out because they were deleted during the backup. */
  readonly deleted = new Set<string>();

  constructor(
    private readonly session: Session,
    private readonly file: string,
    private readonly options: RestoreOptions,
  ) {
    this.agents = new AgentRestore(withRetries(session.quietClient), options.restoreDeleted);
    this.relay = new RelayDataRestore(session);
  }

  /** Finds what is wrong with the address, the token or the file, and changes nothing. */
  async check(): Promise<void> {
    await this.session.quietClient.listAgents({ limit: 1 });
    if (!canCheckFirst(this.file)) return;
    let records = 0;
    for await (const piece of readPieces(this.file, "backup")) {
      if (piece.type === "agentDeleted" && this.isWanted(piece.id)) this.deleted.add(piece.id);
      if (piece.type === "batch") records += piece.records.length;
      progress(`Checking the file: ${counted(records, "record")} so far`);
    }
  }

  async run(): Promise<void> {
    const { only } = this.options;
    let [total, seen] = [0, 0];
    let current: string | undefined;
    try {
      for await (const piece of readPieces(this.file, "backup")) {
        if (piece.type === "backup") {
          total = piece.agents;
          if (piece.except.length > 0) warn(`This backup was made without these agents: ${piece.except.join(", ")}.`);
        } else if (piece.type === "relay" || piece.type === "eventType") {
          if (only === undefined) await this.relay.add(piece);
        } else if (piece.type === "agentDeleted" && piece.id === current) {
          warn(`The agent ${current} was deleted during the backup, so only a part of it came back. Delete it again.`);
        } else if (piece.type === "batch") {
          const [first] = piece.records;
          if (first?.type === "agent") {
            seen++;
            current = this.isWanted(first.id) ? first.id : undefined;
          }
          if (current) await this.agents.add(piece.records);
          progress(`Agent ${seen} of ${total}, ${deliveriesText(this.agents.added.delivery)} so far`);
        }
      }
    } finally {
      await this.agents.finish();
    }
    if (only !== undefined && this.agents.begun === 0) throw new UsageError(`The backup has no agent "${only}".`);
  }

  private isWanted(agent: string): boolean {
    return !this.deleted.has(agent) && (this.options.only ?? agent) === agent;
  }
}
