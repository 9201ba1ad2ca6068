// The log of changes. It listens to the records of settings and tokens, so it sees a change whichever code makes it.
import { isDeepStrictEqual } from "node:util";
import type { TokenRecord } from "../../contract/mailbox";
import { ACTORS, type StoredChange } from "../../protocol/schemas/changes";
import { OWNER, partyOf } from "../access/allowances";
import { isInPortal } from "../access/share";
import type { ChangeTable } from "../storage/changes";
import type { Clock } from "../storage/clock";
import type { Consumers } from "../storage/consumers";
import type { Deliveries } from "../storage/deliveries";
import { nextSeq } from "../storage/ids";
import type { AgentSettings, Tokens, Webhooks } from "../storage/settings";
import { ofAgent, ofConsumer, ofToken, ofWebhook, type Settings } from "./settings";

/** These stand for a value that the log does not have. */
export const [TOO_LARGE, ERASED] = ["(too large to keep)", "(erased)"];
const VALUE_LENGTH = 8192;

type Entry = Pick<StoredChange, "action" | "subject"> & Partial<Pick<StoredChange, "before" | "after" | "inPortal">>;
type Acting = Pick<StoredChange, "actor" | "party">;

const RELAY: Acting = { actor: { id: "relay", name: ACTORS.relay }, party: OWNER };
/** The party of what comes with each visit to the portal. */
const LINKS = "links";

interface Dependencies {
  clock: Clock;
  changeTable: ChangeTable;
  deliveries: Deliveries;
  agent: AgentSettings;
  tokens: Tokens;
  webhooks: Webhooks;
  consumers: Consumers;
}

export class ChangeLog {
  private acting: Acting = RELAY;
  private isRestoring = false;

  constructor(private readonly deps: Dependencies) {
    const { clock, agent, tokens, webhooks, consumers } = deps;
    agent.replaced.listen((before, after) => this.compare("agent", before, after, ofAgent));
    webhooks.replaced.listen((before, after) =>
      this.compare("webhook", before, after, (one) => ofWebhook(one, clock.now)),
    );
    consumers.replaced.listen((before, after) => {
      const inPortal = [before, after].every((one) => !one || one.deleted || isInPortal(one)) || undefined;
      this.compare("consumer", before, after, (one) => ofConsumer(one, clock.now), {
        inPortal,
        consumerCreatedAt: (before ?? after)?.createdAt,
      });
    });
    tokens.replaced.listen((before, after) =>
      this.compare("token", before, after, ofToken, (before ?? after)?.isLink && { party: LINKS }),
    );
  }

  /** What `work` changes is put down to this token, or to the admin's. All else is the relay's own doing. */
  as<T>(caller: TokenRecord | undefined, work: () => T): T {
    const outer = this.acting;
    const actor = caller ? { id: caller.id, name: caller.name } : { id: "admin", name: ACTORS.admin };
    this.acting = { actor, party: partyOf(caller) };
    try {
      return work();
    } finally {
      this.acting = outer;
    }
  }

  /** What `work` makes has come from an export. */
  restoring(work: () => void): void {
    this.isRestoring = true;
    try {
      work();
    } finally {
      this.isRestoring = false;
    }
  }

  /** For what changes no setting, such as a replay. */
  record(entry: Entry & { party?: string }): StoredChange {
    const { clock, changeTable, deliveries } = this.deps;
    const change = {
      seq: nextSeq(Math.max(changeTable.lastSeq, deliveries.lastSeq), clock.now),
      at: clock.now,
      afterDelivery: deliveries.lastSeq,
      ...this.acting,
      ...entry,
      before: bounded(entry.before),
      after: bounded(entry.after),
    };
    this.restore(change);
    return change;
  }

  restore(change: StoredChange): void {
    this.deps.changeTable.add(change, change.party !== OWNER);
  }

  private compare<T extends { id: string }>(
    kind: Entry["subject"]["kind"],
    from: T | undefined,
    to: T | undefined,
    settingsOf: (record: T) => Settings | undefined,
    more: Partial<StoredChange> = {},
  ): void {
    const [before, after] = [from && settingsOf(from), to && settingsOf(to)];
    const names = Object.keys({ ...before?.values, ...after?.values }).filter(
      (name) => !isDeepStrictEqual(before?.values[name] ?? null, after?.values[name] ?? null),
    );
    if (names.length === 0) return;
    const shown = (side?: Settings): StoredChange["before"] =>
      side ? Object.fromEntries(names.map((name) => [name, side.shown[name] ?? side.values[name] ?? null])) : null;
    const action = !before ? (this.isRestoring ? "restored" : "created") : after ? "updated" : "deleted";
    this.record({
      action,
      subject: { kind, id: ((to ?? from) as T).id },
      before: shown(before),
      after: shown(after),
      ...more,
    });
  }
}

function bounded(values: Entry["before"] = null): StoredChange["before"] {
  const fits = (value: unknown): boolean => JSON.stringify(value ?? null).length <= VALUE_LENGTH;
  return values && Object.fromEntries(Object.entries(values).map(([name, one]) => [name, fits(one) ? one : TOO_LARGE]));
}
