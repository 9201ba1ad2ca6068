// The page at /authorize, where the owner lets an OAuth client into one agent.

import type { VNode } from "preact";
import { useMemo, useState } from "preact/hooks";
import { createClient } from "../../client/client";
import { mayCall } from "../../protocol/access";
import { invalid } from "../../protocol/errors";
import type { Input } from "../../protocol/operations";
import { type Login, signOut } from "../state/login";
import { useQuery } from "../state/query";
import { clientOptions } from "../state/relay";
import { Button } from "../ui/button";
import { type Choices, SelectField } from "../ui/fields";
import { Form } from "../ui/form";
import { Facts, Loaded } from "../ui/layout";
import { Notice } from "../ui/notice";
import type { Typed } from "../ui/typed";
import { AgentField } from "./agent-choice";
import { Entrance } from "./entrance";

export const IS_CONSENT = location.pathname.endsWith("/authorize");

const SCOPES: Choices = [
  ["consume", "Consume: receive events and read history"],
  ["read", "Read: look at history and settings"],
  ["manage", "Manage: also make webhooks and change settings"],
];

export function Consent({ login }: { login: Login }): VNode {
  const client = useMemo(() => createClient(clientOptions(login.token)), [login.token]);
  const request = location.search;
  const [isAllowed, setAllowed] = useState(false);
  const query = useQuery(() => client.getAuthorization({ request }), [client], "once");
  const approve = async (typed: Typed): Promise<void> => {
    const scope = typed.text("scope") as Input<"createGrant">["scope"];
    const agent = typed.text("agent");
    if (!agent) throw invalid("agent", "choose an agent first");
    location.assign((await client.createGrant({ agent, request, scope })).redirectTo);
    setAllowed(true);
  };
  // An app's own scheme opens the app, and leaves this page where it is.
  if (isAllowed)
    return (
      <Entrance title="Allowed">
        <p>Go back to the program that asked. You can close this page.</p>
      </Entrance>
    );
  const obstacle = mayCall(login, "createGrant")
    ? login.agents.length === 0 &&
      "This relay has no agent yet. Create one in the dashboard, then load this page again."
    : "This token cannot approve a client. Sign in with the admin token, or with a manage token.";
  return (
    <Entrance title="Allow this client?">
      <Loaded query={query}>
        {({ clientName, clientHost, redirectUri, isLoopback, unconfirmed, scope, denyUrl }) => (
          <div class="form consent">
            <Facts
              of={{
                "Calls itself": <bdi>{clientName}</bdi>,
                "Described by": clientHost,
                "Sends you back to": (
                  <>
                    <strong>{destinationOf(new URL(redirectUri))}</strong>
                    <p class="hint">{new URL(redirectUri).href}</p>
                  </>
                ),
              }}
            />
            {unconfirmed && (
              <Notice tone="warn">{unconfirmed} So its name is unknown: judge it by where it sends you back to.</Notice>
            )}
            <Notice tone="warn">
              {isLoopback
                ? "That is a program on this computer, and any program can use that name."
                : "Whoever runs that site gets the access, whatever name it gives."}{" "}
              Go on only if you have just asked it to connect.
            </Notice>
            {obstacle ? (
              <Notice tone="bad">{obstacle}</Notice>
            ) : (
              <Form action="Allow" submit={approve} onlyByButton>
                <AgentField login={login} client={client} />
                <SelectField
                  name="scope"
                  label="Scope"
                  choices={SCOPES}
                  initial={scope}
                  hint="You can revoke it under the agent’s tokens."
                />
              </Form>
            )}
            <div class="actions">
              <Button label="Deny" onClick={() => location.assign(denyUrl)} />
              <Button label="Use another token" look="quiet" onClick={signOut} />
            </div>
          </div>
        )}
      </Loaded>
    </Entrance>
  );
}

function destinationOf({ protocol, host }: URL): string {
  return /^https?:$/.test(protocol) ? host : `The app for ${protocol} links`;
}
