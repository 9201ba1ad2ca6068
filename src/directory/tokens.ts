import { RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import type { StoredRelayToken } from "../protocol/schemas/publishing";

const KEY = "tokens";

interface State {
  tokens: StoredRelayToken[];
  /** The latest ids that were revoked, so that a repeated call gets the same answer. */
  revoked: string[];
}

/** The tokens that publish to any agent. Only their hashes are stored. Each change is harmless to repeat. */
export class RelayTokens {
  constructor(private readonly kv: SyncKvStorage) {}

  live(): StoredRelayToken[] {
    return this.state.tokens.filter(({ expiresAt }) => expiresAt === undefined || expiresAt > Date.now());
  }

  add(draft: StoredRelayToken): StoredRelayToken {
    const others = this.live().filter(({ id }) => id !== draft.id);
    if (others.length >= LIMITS.relayTokens)
      throw new RelayError(
        409,
        "limit_reached",
        `A relay can have ${LIMITS.relayTokens} such tokens. Revoke one first.`,
      );
    // The list is paged by this time, so no two may share it.
    const token = { ...draft, createdAt: Math.max(draft.createdAt, ...others.map((one) => one.createdAt + 1)) };
    this.save({ tokens: [...others, token] });
    return token;
  }

  /** Returns false if there was none. */
  delete(id: string): boolean {
    const { tokens, revoked } = this.state;
    const rest = tokens.filter((one) => one.id !== id);
    if (rest.length === tokens.length) return revoked.includes(id);
    this.save({ tokens: rest, revoked: [id, ...revoked].slice(0, LIMITS.relayTokens) });
    return true;
  }

  noteUse(id: string): void {
    this.save({ tokens: this.state.tokens.map((one) => (one.id === id ? { ...one, lastUsedAt: Date.now() } : one)) });
  }

  /** Only a relay that has never had such a token takes a backup's, so that no revoked one comes back. */
  restore(tokens: StoredRelayToken[]): boolean {
    if (tokens.length > 0 && this.kv.get(KEY) === undefined) this.save({ tokens });
    const held = new Set(this.state.tokens.map(({ hash }) => hash));
    return tokens.every(({ hash }) => held.has(hash));
  }

  private get state(): State {
    return this.kv.get<State>(KEY) ?? { tokens: [], revoked: [] };
  }

  private save(change: Partial<State>): void {
    this.kv.put(KEY, { ...this.state, ...change });
  }
}
