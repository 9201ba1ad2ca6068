// The lines that a backup has beside those of its agents' exports. docs/backup.md describes the file.

import { createHash, type Hash } from "node:crypto";
import type { EndpointDefaults } from "../../protocol/schemas/consumers";
import type { StoredRelayToken } from "../../protocol/schemas/publishing";
import type { EventType, RelayNotify } from "../../protocol/schemas/relay";
import type { TransferRecord } from "../../protocol/schemas/transfer";
import { safeJson } from "../output/terminal";

export const BACKUP_FORMAT = 1;

export interface BackupStart {
  type: "backup";
  format: number;
  startedAt: string;
  agents: number;
  /** The agents that `--except` left out. */
  except: string[];
}

export interface RelayRecord {
  type: "relay";
  notify: RelayNotify;
  endpointDefaults?: EndpointDefaults;
  operationsAgent?: string;
  tokens?: StoredRelayToken[];
}

export interface EventTypeRecord extends Omit<EventType, "schema"> {
  type: "eventType";
  /** As JSON text, which keeps every digit of a long number. */
  example: string;
  schema?: string;
}

/** Stands in the place of `end`, for an agent that was deleted while it was being read. */
export interface AgentDeleted {
  type: "agentDeleted";
  id: string;
}

export interface BackupEnd {
  type: "backupEnd";
  sha256: string;
}

export type RelayLevelRecord = BackupStart | RelayRecord | EventTypeRecord | AgentDeleted | BackupEnd;
export type FileRecord = TransferRecord | RelayLevelRecord;

const RELAY_LEVEL: Record<RelayLevelRecord["type"], true> = {
  backup: true,
  relay: true,
  eventType: true,
  agentDeleted: true,
  backupEnd: true,
};

export function isRelayLevel(record: FileRecord): record is RelayLevelRecord {
  return Object.hasOwn(RELAY_LEVEL, record.type);
}

export function lineOf(record: FileRecord): string {
  return `${safeJson(record)}\n`;
}

/** The hash of a backup's lines. It is that of the file as written, whatever encoding and line ends it has been given since. */
export class Checksum {
  private readonly hash: Hash = createHash("sha256");

  add(line: string): void {
    this.hash.update(line.trim()).update("\n");
  }

  value(): string {
    return this.hash.copy().digest("hex");
  }
}
