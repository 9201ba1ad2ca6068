import { cleanToken } from "../../client/address";
import { type Client, createClient } from "../../client/client";
import type { Rights } from "../../protocol/access";
import { RelayError } from "../../protocol/errors";
import type { Scope } from "../../protocol/routes";
import { messageOf } from "../format";
import { agentExists, findAgents, type SomeAgents } from "./agents";
import { pollCount } from "./pulse";
import { clientOptions } from "./relay";
import { go, route } from "./route";
import { save, saved } from "./saved";
import { Store } from "./store";

/** `agents` are those that the token may open or, if the admin has many, some of them. */
export interface Login extends Rights, SomeAgents {
  token: string;
}

const NOT_FOR_THE_DASHBOARD: Partial<Record<Scope, string>> = {
  publish: "This token is for a program that publishes events, and opens no page. Use a read or a manage token.",
  portal: "This token is for a customer’s portal. Open its link, or sign in with a read or a manage token.",
};

type LoginState = { is: "checking" } | { is: "out"; reason?: string } | ({ is: "in" } & Login);

export const login: Store<LoginState> = new Store<LoginState>({ is: "checking" });

/** A token from a link or from storage that the relay has not confirmed yet. */
let unchecked: string | null = null;

/** Each sign-out stores a new mark for the whole browser. A tab's token holds only under the mark that it was given with. */
const SIGN_OUT_MARK = "signed-out";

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
  const { scope, agent, consumers } = await client.me();
  const refusal = NOT_FOR_THE_DASHBOARD[scope];
  if (refusal) throw new RelayError(401, "unauthorized", refusal);
  const { agents, hasMoreAgents } = agent
    ? { agents: [agent.toLowerCase()], hasMoreAgents: false }
    : await adminsAgents(client);
  // A new sign-in must not land on the address of an agent that it cannot open.
  if (token !== saved("token", "sessionStorage") && route.value.agent && !agents.includes(route.value.agent)) {
    go({ agent: "" }, "replaceState");
  }
  save("token", token, "sessionStorage");
  if (remember) save("token", token);
  login.set({ is: "in", token, scope, consumers, agents, hasMoreAgents });
}

/** The first agents, and those of the address and of the last visit if they exist. */
async function adminsAgents(client: Client): Promise<SomeAgents> {
  const { agents, hasMoreAgents } = await findAgents(client);
  for (const id of hasMoreAgents ? [route.value.agent, saved("agent") ?? ""] : []) {
    if (!agents.includes(id) && (await agentExists(client, id))) agents.push(id);
  }
  return { agents, hasMoreAgents };
}

export function changeAgents(change: (agents: string[]) => string[], hasMore?: boolean): void {
  if (login.value.is !== "in") return;
  const { agents, hasMoreAgents } = login.value;
  login.set({ ...login.value, agents: change(agents).toSorted(), hasMoreAgents: hasMore ?? hasMoreAgents });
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
  const [, encoded] = /(?:#token=|\/portal#)(.*)/.exec(link) ?? [];
  // A "+" in a token is a plus, and not a space.
  return encoded === undefined ? null : new URLSearchParams(`token=${encoded.replaceAll("+", "%2B")}`).get("token");
}
