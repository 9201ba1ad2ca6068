// The admin token opens everything, and anyone can try guesses at it.
import { UsageError } from "../errors";

const SHORTEST = 16;

export function adminTokenProblem(token: string): string | undefined {
  if (token.length >= SHORTEST) return undefined;
  return `The admin token has fewer than ${SHORTEST} characters, so it could be guessed. Make one with: openssl rand -hex 32`;
}

/** `source` is where the token came from. */
export function checkAdminToken(token: string, source: string): string {
  const problem = adminTokenProblem(token);
  if (problem) throw new UsageError(`${source}: ${problem}`);
  return token;
}
