// Notices about the whole relay. Each lists the agents' new incidents, so one cause that harms many agents sends one message.

import type { Reply } from "../contract/egress";
import type { Env } from "../contract/env";
import type { Incident } from "../contract/report";
import { notifySecrets } from "../contract/secret-fields";
import { isSealed, readable, type Vault, WRONG_KEY } from "../contract/vault";
import {
  type Channel,
  changedNotify,
  channelsOf,
  emailNotice,
  errorText,
  NO_EMAIL,
  type NoticeErrors,
  noAddress,
  noticeErrorOf,
  postNotice,
  unsentWarning,
} from "../http/notices";
import { send, succeeded } from "../http/send";
import { warningOf } from "../protocol/advice";
import type { Output } from "../protocol/operations";
import { RESIDUE_TABLE } from "../protocol/residue";
import type { RelayNotify } from "../protocol/schemas/relay";
import { log } from "../runtime/log";
import { randomId } from "../runtime/random";
import { list, sql } from "../runtime/sql";
import { rowsOf, run } from "./schema";

/** An incident that may mend by itself is told only if it lasts this long. */
const PATIENCE_MS = 5 * 60_000;
const MIN_GAP_MS = 60_000;
const MAX_GAP_MS = 3_600_000;
const LINES = 20;

/** Stands in an agent's place for an incident of the relay itself. No agent's id is empty. */
export const WHOLE_RELAY = "";

interface State {
  notify: RelayNotify;
  errors: NoticeErrors;
  /** When the last notice was tried, and how long the next must wait. The wait doubles while none gets through. */
  triedAt: number;
  gapMs: number;
}

interface Due {
  agent: string;
  text: string;
}

export class RelayNotices {
  constructor(
    private readonly storage: DurableObjectStorage,
    private readonly env: Env,
    private readonly vault: Vault,
  ) {}

  /** Seals a URL that was stored before there was a key. */
  rewrite(): void {
    const { state, storage } = this;
    this.save(state);
    if (state.notify.url) storage.sql.exec(`CREATE TABLE IF NOT EXISTS ${RESIDUE_TABLE} (unused)`);
  }

  view(): { notify: RelayNotify; noticeError: string | null; warning: string | undefined } {
    const { notify, errors } = this.state;
    const noticeError = errorText(errors);
    const locked = `The URL for the relay's notices cannot be read: ${WRONG_KEY}. Put the right key back, or set the URL again.`;
    const warning = warningOf(
      isSealed(notify.url ?? undefined) && locked,
      unsentWarning(noticeError, "relay"),
      notify.email && !this.env.EMAIL && NO_EMAIL,
    );
    return { notify: notifySecrets({ notify }, readable).notify, noticeError, warning };
  }

  change(change: RelayNotify | null | undefined): void {
    const before = this.state;
    const notify = changedNotify(before.notify, change, this.env);
    const errors = Object.entries(before.errors).filter(
      ([one]) => notify[one as Channel] === before.notify[one as Channel],
    );
    this.save({ notify, errors: Object.fromEntries(errors), triedAt: 0, gapMs: MIN_GAP_MS });
  }

  /** Makes these the agent's open incidents. One that was open already is not told again. */
  setIncidents(id: string, incidents: Incident[]): void {
    const agent = id.toLowerCase();
    const db = this.storage.sql;
    const texts = list(incidents.map(({ text }) => text));
    run(db, sql`DELETE FROM incidents WHERE agent = ${agent} AND text NOT IN ${texts}`);
    for (const { text, isUrgent } of incidents) {
      const tellAt = Date.now() + (isUrgent ? 0 : PATIENCE_MS);
      run(db, sql`INSERT OR IGNORE INTO incidents VALUES (${agent}, ${text}, ${tellAt})`);
    }
  }

  /** Null if there is nothing to tell, or nobody to tell it to. */
  dueAt(): number | null {
    const { notify, triedAt, gapMs } = this.state;
    if (channelsOf(notify, this.env).length === 0) return null;
    const select = sql`SELECT min(tellAt) AS at FROM incidents WHERE tellAt IS NOT NULL`;
    const at = rowsOf<{ at: number | null }>(this.storage.sql, select)[0]?.at ?? null;
    return at === null ? null : Math.max(at, triedAt > Date.now() ? 0 : triedAt + gapMs);
  }

  async tell(): Promise<void> {
    const db = this.storage.sql;
    const triedAt = Date.now();
    if ((this.dueAt() ?? Number.POSITIVE_INFINITY) > triedAt) return;
    const due = rowsOf<Due>(db, sql`SELECT agent, text FROM incidents WHERE tellAt <= ${triedAt} ORDER BY tellAt`);
    const sent = await this.sendToAll("agents_need_attention", noticeText(due));
    const gapMs = sent.length > 0 ? MIN_GAP_MS : Math.min(MAX_GAP_MS, 2 * this.state.gapMs);
    this.save({ ...this.state, triedAt, gapMs });
    if (sent.length === 0) return;
    for (const { agent, text } of due)
      run(db, sql`UPDATE incidents SET tellAt = NULL WHERE agent = ${agent} AND text = ${text}`);
  }

  async test(): Promise<Output<"testRelayNotice">> {
    if (channelsOf(this.state.notify, this.env).length === 0) throw noAddress(this.state.notify, "relay");
    const sent = await this.sendToAll(
      "test",
      "hookhold: This is a test notice. Those about all agents will come here too.",
    );
    // The address works again, so what is waiting need not sit out the wait that its failures earned.
    if (sent.length > 0) this.save({ ...this.state, gapMs: MIN_GAP_MS });
    return { sent, warning: this.view().warning };
  }

  /** Returns the channels that the notice reached. */
  private async sendToAll(kind: string, text: string): Promise<Channel[]> {
    const { env } = this;
    const { notify } = this.state;
    const notice = { id: `ntc_${randomId(16)}`, kind, text, createdAt: Date.now() };
    const sent: Channel[] = [];
    for (const channel of channelsOf(notify, env)) {
      const to = notify[channel] as string;
      const reply: Reply = await (channel === "url"
        ? postNotice(send, to, notice, null)
        : emailNotice(env, to, "hookhold", notice));
      log(env, { log: "notice", kind, channel, sent: succeeded(reply) });
      if (succeeded(reply)) sent.push(channel);
      const { state } = this;
      if (state.notify[channel] === to)
        this.save({ ...state, errors: { ...state.errors, [channel]: noticeErrorOf(reply) } });
    }
    return sent;
  }

  private get state(): State {
    const stored = this.storage.kv.get<State>("notices") ?? { notify: {}, errors: {}, triedAt: 0, gapMs: MIN_GAP_MS };
    return notifySecrets(stored, (url) => this.vault.open(url));
  }

  private save(state: State): void {
    this.storage.kv.put(
      "notices",
      notifySecrets(state, (url, shown) => this.vault.seal(url, shown)),
    );
  }
}

/** A part of the relay keeps its incidents under a name that starts with `_`, as no agent's id does. */
function isOfRelay(agent: string): boolean {
  return agent === WHOLE_RELAY || agent.startsWith("_");
}

function noticeText(due: Due[]): string {
  const ofRelay = due.filter(({ agent }) => isOfRelay(agent)).map(({ text }) => `hookhold: ${text}`);
  const ofAgents = due.filter(({ agent }) => !isOfRelay(agent));
  const agents = new Set(ofAgents.map(({ agent }) => agent)).size;
  if (agents === 0) return ofRelay.join("\n");
  return [
    ...ofRelay,
    `hookhold: ${agents === 1 ? "1 agent needs" : `${agents} agents need`} attention.`,
    ...ofAgents.slice(0, LINES).map(({ agent, text }) => `${agent}: ${text}`),
    ...(ofAgents.length > LINES ? [`And ${ofAgents.length - LINES} more.`] : []),
    "See them all with: hookhold agents list --unhealthy",
  ].join("\n");
}
