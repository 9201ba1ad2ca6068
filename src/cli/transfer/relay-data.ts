// What belongs to the whole relay: its notices, and its catalogue of event types.

import { exactClient, parseExactly, stringifyExactly } from "../../client/exact-numbers";
import { paginate } from "../../client/paginate";
import { RelayError } from "../../protocol/errors";
import type { Session } from "../session/session";
import type { EventTypeRecord, RelayRecord } from "./format";
import { type TransferClient, withRetries } from "./retries";

export async function readRelayData(session: Session): Promise<[RelayRecord, ...EventTypeRecord[]]> {
  const client = withRetries(exactClient(session));
  const relay = await client.getRelay();
  const newestFirst: EventTypeRecord[] = [];
  for await (const { example, ...rest } of paginate(client.listEventTypes, { limit: 1000 })) {
    newestFirst.push({ type: "eventType", ...rest, example: stringifyExactly(example) });
  }
  return [{ type: "relay", notify: relay.notify }, ...newestFirst.reverse()];
}

/** A record that was left out: the relay has its own, or refused it with `error`. */
export interface RelayOmission {
  type: "notices" | "eventType";
  name?: string;
  error?: string;
}

export class RelayDataRestore {
  addedTypes: number = 0;
  readonly omissions: RelayOmission[] = [];
  private readonly client: TransferClient;
  /** In lower case, as the catalogue ignores letter case. */
  private existingTypes: Set<string> | undefined;

  constructor(session: Session) {
    this.client = withRetries(exactClient(session));
  }

  async add(record: RelayRecord | EventTypeRecord): Promise<void> {
    const what: RelayOmission =
      record.type === "relay" ? { type: "notices" } : { type: record.type, name: record.name };
    try {
      const isRestored = await (record.type === "relay" ? this.addNotices(record) : this.addEventType(record));
      if (!isRestored) this.omissions.push(what);
    } catch (error) {
      if (!(error instanceof RelayError && [400, 409].includes(error.status))) throw error;
      this.omissions.push({ ...what, error: error.message });
    }
  }

  private async addNotices({ notify }: RelayRecord): Promise<boolean> {
    if (!Object.values(notify).some(Boolean)) return true;
    if (Object.values((await this.client.getRelay()).notify).some(Boolean)) return false;
    await this.client.updateRelay({ notify });
    return true;
  }

  private async addEventType({ type: _, example, ...rest }: EventTypeRecord): Promise<boolean> {
    this.existingTypes ??= await this.typeNames();
    if (this.existingTypes.has(rest.name.toLowerCase())) return false;
    await this.client.createEventType({ ...rest, example: parseExactly(example) });
    this.addedTypes++;
    return true;
  }

  private async typeNames(): Promise<Set<string>> {
    const names = new Set<string>();
    for await (const { name } of paginate(this.client.listEventTypes, { limit: 1000 })) names.add(name.toLowerCase());
    return names;
  }
}
