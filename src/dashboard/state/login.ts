import { cleanToken } from "../../client/address";
import { createClient } from "../../client/client";
import type { RelayError } from "../../protocol/errors";
import type { Scope } from "../../protocol/routes";
import { messageOf } from "../format";
import { pollCount } from "./pulse";
import { clientOptions, listAll } from "./relay";
import { save, saved } from "./saved";
import { Store } from "./store";

export interface Login {
  token: string;
  scope: Scope;
  /** The ids of the agents that the token may open. */
  agents: string[];
}

type LoginState = { is: "checking" } | { is: "out"; reason?: string } | ({ is: "in" } & Login);

export const login: Store<LoginState> = new Store<LoginState>({ is: "checking" });

/** A token from a link or from storage that the relay has not confirmed yet. */
let unchecked: string | null = null;

export function startLogin(): void {
  unchecked = takeTokenFromAddress() ?? saved("token", "sessionStorage") ?? saved("token");
  if (unchecked) void checkToken();
  else login.set({ is: "out" });
  pollCount.subscribe(checkToken);
  addEventListener("hashchange", () => {
    unchecked = takeTokenFromAddress() ?? unchecked;
    void checkToken();
  });
}

/** Signs in with a token, or with the whole link that `hookhold serve` printed. */
export async function signIn(typed: string, remember: boolean): Promise<void> {
  const token = cleanToken(tokenInLink(typed) ?? typed.trim().replace(/^(["'])(.*)\1$/, "$2"));
  const client = createClient(clientOptions(token));
  const { scope, agent } = await client.me();
  const agents = agent ? [agent] : (await listAll(client.listAgents)).map(({ id }) => id);
  save("token", token, "sessionStorage");
  if (remember) save("token", token);
  login.set({ is: "in", token, scope, agents });
}

export function changeAgents(change: (agents: string[]) => string[]): void {
  if (login.value.is === "in") login.set({ ...login.value, agents: change(login.value.agents).toSorted() });
}

export function signOut(reason?: string): void {
  save("token", null, "sessionStorage");
  save("token", null);
  login.set({ is: "out", reason });
}

async function checkToken(): Promise<void> {
  const token = unchecked;
  if (!token) return;
  unchecked = null;
  try {
    await signIn(token, false);
  } catch (error) {
    const { status } = error as RelayError;
    if (status === 400 || status === 401) signOut(messageOf(error));
    else unchecked ??= token;
  }
}

function takeTokenFromAddress(): string | null {
  const token = tokenInLink(location.hash);
  if (token !== null) history.replaceState(null, "", location.pathname);
  return token;
}

function tokenInLink(link: string): string | null {
  const [, encoded] = /#token=(.*)/.exec(link) ?? [];
  // A "+" in a token is a plus, and not a space.
  return encoded === undefined ? null : new URLSearchParams(`token=${encoded.replaceAll("+", "%2B")}`).get("token");
}
