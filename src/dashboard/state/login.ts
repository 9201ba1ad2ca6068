import { cleanToken } from "../../client/address";
import { createClient } from "../../client/client";
import type { RelayError } from "../../protocol/errors";
import type { Scope } from "../../protocol/routes";
import { messageOf } from "../format";
import { pollCount } from "./pulse";
import { clientOptions, listAll } from "./relay";
import { go, route } from "./route";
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

/** Each sign-out stores a new mark for the whole browser. A tab's token holds only under the mark that it was given with. */
const SIGN_OUT_MARK: string = "signed-out";

export function startLogin(): void {
  followSignOut();
  addEventListener("storage", followSignOut);
  addEventListener("pageshow", followSignOut);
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
  // A new sign-in must not land on the address of an agent that it cannot open.
  if (token !== saved("token", "sessionStorage") && route.value.agent && !agents.includes(route.value.agent)) {
    go({ agent: "" }, "replaceState");
  }
  save("token", token, "sessionStorage");
  if (remember) save("token", token);
  login.set({ is: "in", token, scope, agents });
}

export function changeAgents(change: (agents: string[]) => string[]): void {
  if (login.value.is === "in") login.set({ ...login.value, agents: change(login.value.agents).toSorted() });
}

/** Signs every tab of this browser out. */
export function signOut(): void {
  for (const name of ["token", "agent"]) save(name, null);
  save(SIGN_OUT_MARK, String(Math.random()));
  leave();
}

/** Forgets a token that the relay refuses. Another one, in another tab or remembered on this device, stays. */
export function expire(token: string, reason?: string): void {
  save("token", null, "sessionStorage");
  if (saved("token") === token) save("token", null);
  login.set({ is: "out", reason });
}

function followSignOut(): void {
  if (saved(SIGN_OUT_MARK) !== saved(SIGN_OUT_MARK, "sessionStorage")) leave();
}

function leave(): void {
  const wasIn = login.value.is === "in" || saved("token", "sessionStorage") !== null;
  save(SIGN_OUT_MARK, saved(SIGN_OUT_MARK), "sessionStorage");
  save("token", null, "sessionStorage");
  if (!wasIn) return;
  login.set({ is: "out" });
  if (route.value.agent) go({ agent: "" }, "replaceState");
}

async function checkToken(): Promise<void> {
  const token = unchecked;
  if (!token) return;
  unchecked = null;
  try {
    await signIn(token, false);
  } catch (error) {
    const { status } = error as RelayError;
    if (status === 400 || status === 401) expire(token, messageOf(error));
    else unchecked ??= token;
  }
}

function takeTokenFromAddress(): string | null {
  const token = tokenInLink(location.hash);
  if (token !== null) history.replaceState(null, "", location.pathname + location.search);
  return token;
}

function tokenInLink(link: string): string | null {
  const [, encoded] = /#token=(.*)/.exec(link) ?? [];
  // A "+" in a token is a plus, and not a space.
  return encoded === undefined ? null : new URLSearchParams(`token=${encoded.replaceAll("+", "%2B")}`).get("token");
}
