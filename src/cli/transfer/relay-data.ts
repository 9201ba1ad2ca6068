// What belongs to the whole relay: its settings, its tokens, and its catalogue of event types.

import { exactClient, parseExactly, stringifyExactly } from "../../client/exact-numbers";
import { paginate } from "../../client/paginate";
import { RelayError } from "../../protocol/errors";
import { warn } from "../output/terminal";
import type { Session } from "../session/session";
import type { EventTypeRecord, RelayRecord } from "./format";
import { type TransferClient, withRetries } from "./retries";

export async function readRelayData(session: Session): Promise<[RelayRecord, ...EventTypeRecord[]]> {
  const client = withRetries(exactClient(session));
  const relay = await client.getRelay();
  const { tokens, warning } = await client.exportRelay();
  if (warning) warn(warning);
  const newestFirst: EventTypeRecord[] = [];
  for await (const { example, schema, ...rest } of paginate(client.listEventTypes, { limit: 1000 })) {
    newestFirst.push({
      type: "eventType",
      ...rest,
      example: stringifyExactly(example),
      schema: schema === null ? undefined : stringifyExactly(schema),
    });
  }
  const { notify, endpointDefaults } = relay;
  const publishing = {
    operationsAgent: relay.operationsAgent ?? undefined,
    tokens: tokens.length > 0 ? tokens : undefined,
  };
  return [{ type: "relay", notify, endpointDefaults, ...publishing }, ...newestFirst.reverse()];
}

/** A record that was left out: the relay has its own, or refused it with `error`. */
export interface RelayOmission {
  type: "notices" | "endpointDefaults" | "operationsAgent" | "tokens" | "eventType";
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
    if (record.type === "eventType")
      return this.restore({ type: record.type, name: record.name }, () => this.addEventType(record));
    await this.restore({ type: "notices" }, () => this.addNotices(record));
    await this.restore({ type: "endpointDefaults" }, () => this.addEndpointDefaults(record));
    await this.restore({ type: "operationsAgent" }, () => this.addOperationsAgent(record));
    await this.restore({ type: "tokens" }, () => this.addTokens(record));
  }

  /** `add` returns false if the relay has its own. */
  private async restore(what: RelayOmission, add: () => Promise<boolean>): Promise<void> {
    try {
      if (!(await add())) this.omissions.push(what);
    } catch (error) {
      if (!(error instanceof RelayError && [400, 409].includes(error.status))) throw error;
      this.omissions.push({ ...what, error: error.message });
    }
  }

  private async addEndpointDefaults({ endpointDefaults = {} }: RelayRecord): Promise<boolean> {
    if (Object.keys(endpointDefaults).length === 0) return true;
    if (Object.keys((await this.client.getRelay()).endpointDefaults).length > 0) return false;
    await this.client.updateRelay({ endpointDefaults });
    return true;
  }

  private async addOperationsAgent({ operationsAgent }: RelayRecord): Promise<boolean> {
    if (!operationsAgent) return true;
    if ((await this.client.getRelay()).operationsAgent !== null) return false;
    await this.client.updateRelay({ operationsAgent });
    return true;
  }

  private async addTokens({ tokens }: RelayRecord): Promise<boolean> {
    return !tokens || (await this.client.importRelay({ tokens })).imported;
  }

  private async addNotices({ notify }: RelayRecord): Promise<boolean> {
    if (!Object.values(notify).some(Boolean)) return true;
    if (Object.values((await this.client.getRelay()).notify).some(Boolean)) return false;
    await this.client.updateRelay({ notify });
    return true;
  }

  private async addEventType({ type: _, example, schema = "null", ...rest }: EventTypeRecord): Promise<boolean> {
    this.existingTypes ??= await this.typeNames();
    if (this.existingTypes.has(rest.name.toLowerCase())) return false;
    await this.client.createEventType({ ...rest, example: parseExactly(example), schema: parseExactly(schema) });
    this.addedTypes++;
    return true;
  }

  private async typeNames(): Promise<Set<string>> {
    const names = new Set<string>();
    for await (const { name } of paginate(this.client.listEventTypes, { limit: 1000 })) names.add(name.toLowerCase());
    return names;
  }
}
