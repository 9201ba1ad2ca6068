// The two steps of OAuth that need an agent's data. oauth/ in the Worker has the rest.
import type { StoredGrant, Token } from "../protocol/schemas/tokens";

export const ACCESS_TOKEN_MS = 3_600_000;
/** All refresh tokens of a grant begin with the same characters, its `family`. So a used one is known, however old. */
export const FAMILY_LENGTH = 20;

/** A request that the owner has approved. */
export interface Approval extends Pick<StoredGrant, "clientHash" | "redirectUri" | "resource" | "codeChallenge"> {
  clientName: string;
  scope: Token["scope"];
  consumers?: string[] | null;
}

export type Approved = Token & { code: string; warning?: string };

/** What a client presents at /token or /revoke. `hash` is that of its code or token. */
export type Presented = { clientHash: string; hash: string; family: string } & (
  | { kind: "code"; resource: string; codeChallenge: string; redirectUri?: string }
  | { kind: "refresh"; resource: string }
  | { kind: "revoke" }
);

/** The new tokens, or why there are none. */
export type Exchange =
  { accessToken: string; refreshToken: string; scope: string; expiresAt: number } | { refused: string };
