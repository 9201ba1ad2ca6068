import type { VNode } from "preact";
import { useLayoutEffect, useMemo } from "preact/hooks";
import { type Login, login } from "../state/login";
import { refreshNow } from "../state/pulse";
import { RELAY_URL, reachable } from "../state/relay";
import { go, route } from "../state/route";
import { saved } from "../state/saved";
import { Session, SessionContext } from "../state/session";
import { useStore } from "../state/store";
import { Button } from "../ui/button";
import { Overlays } from "../ui/dialog";
import { Icon } from "../ui/icon";
import { Consent, IS_CONSENT } from "./consent";
import { FirstAgent } from "./new-agent";
import { SignIn } from "./sign-in";
import { Workspace } from "./workspace";

export function App(): VNode {
  const state = useStore(login);
  return (
    <>
      {!useStore(reachable) && (
        <div class="unreachable" role="alert">
          <Icon name="alert" />
          <span>
            <strong>Cannot reach the relay</strong> at {RELAY_URL}. What you see may be out of date. Trying again…
          </span>
          <Button label="Try now" onClick={refreshNow} />
        </div>
      )}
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
  const session = useMemo(() => new Session(login, agent), [agent]);

  return (
    <SessionContext.Provider value={session}>
      {agent ? <Workspace key={agent} agents={login.agents} /> : !fallback && <FirstAgent client={session.client} />}
      <Overlays />
    </SessionContext.Provider>
  );
}
