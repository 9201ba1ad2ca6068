import type { VNode } from "preact";
import { useLayoutEffect, useMemo } from "preact/hooks";
import { expire, type Login, login } from "../state/login";
import { RELAY_URL } from "../state/relay";
import { go, route } from "../state/route";
import { saved } from "../state/saved";
import { Session, SessionContext } from "../state/session";
import { useStore } from "../state/store";
import { Overlays } from "../ui/dialog";
import { Consent, IS_CONSENT } from "./consent";
import { FirstAgent } from "./new-agent";
import { SignIn } from "./sign-in";
import { Unreachable } from "./unreachable";
import { Workspace } from "./workspace";

export function App(): VNode {
  const state = useStore(login);
  return (
    <>
      <Unreachable>
        <strong>Cannot reach the relay</strong> at {RELAY_URL}.
      </Unreachable>
      {state.is === "checking" && <p class="loading">Signing in…</p>}
      {state.is === "out" && <SignIn reason={state.reason} />}
      {state.is === "in" && (IS_CONSENT ? <Consent login={state} /> : <SignedIn key={state.token} login={state} />)}
    </>
  );
}

/** Chooses the agent to show: the one in the address, else the last one used, else the first. */
function SignedIn({ login }: { login: Login }): VNode {
  const { agent } = useStore(route);
  const fallback = login.agents.find((id) => id === saved("agent")) ?? login.agents[0];
  useLayoutEffect(() => {
    if (!agent && fallback) go({ agent: fallback }, "replaceState");
  }, [agent, fallback]);
  const session = useMemo(() => new Session(login, agent, (reason) => expire(login.token, reason)), [agent]);

  return (
    <SessionContext.Provider value={session}>
      {agent ? <Workspace key={agent} login={login} /> : !fallback && <FirstAgent client={session.client} />}
      <Overlays />
    </SessionContext.Provider>
  );
}
