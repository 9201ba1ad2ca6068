// Choosing an agent: from a menu while they are few, and by searching once they are many.
import type { ComponentChildren, VNode } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Client } from "../../client/client";
import { findAgents, labelOf, type SomeAgents } from "../state/agents";
import { changeAgents, type Login } from "../state/login";
import { useQuery } from "../state/query";
import { go, href } from "../state/route";
import { useSession } from "../state/session";
import { openDialog } from "../ui/dialog";
import { type Choices, Options, SelectField, TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";

const TYPING_PAUSE_MS = 150;

export function AgentSwitch({ login, page }: { login: Login; page: string }): VNode {
  const { agent, client, may } = useSession();
  if (login.hasMoreAgents) {
    const open = (): void => openDialog("Switch agent", <AgentLinks client={client} page={page} />);
    return (
      <button type="button" class="chooser" aria-label={`Agent: ${agent}`} aria-haspopup="dialog" onClick={open}>
        {labelOf(agent)}
      </button>
    );
  }
  // If this fails, the old list stays.
  const listAgain = (): Promise<void> =>
    findAgents(client).then(
      ({ agents, hasMoreAgents }) => changeAgents(() => agents, hasMoreAgents),
      () => {},
    );
  return (
    <select
      aria-label="Agent"
      onFocus={may("listAgents") ? listAgain : undefined}
      value={agent}
      onChange={(event) => go({ agent: event.currentTarget.value, page })}
    >
      <Options choices={login.agents.map((id) => [id, labelOf(id)])} including={agent} />
    </select>
  );
}

/** A form's field `agent`. Unless there is only one agent, it starts with none. */
export function AgentField({ login, client }: { login: Login; client: Client }): VNode {
  const menu = (ids: string[], initial: string = ""): VNode => {
    const choices: Choices = [
      ...(initial ? [] : [["", "Choose an agent"] as const]),
      ...ids.map((id) => [id, labelOf(id)] as const),
    ];
    return <SelectField key={ids.join()} name="agent" label="Agent" choices={choices} initial={initial} />;
  };
  if (login.hasMoreAgents) return <AgentSearch client={client}>{(ids) => menu(ids)}</AgentSearch>;
  return menu(login.agents, login.agents.length === 1 ? login.agents[0] : "");
}

function AgentLinks({ client, page }: { client: Client; page: string }): VNode {
  return (
    <Form
      action="Open the first"
      submit={async (typed) => {
        const [agent] = (await search(client, typed.raw("q"))).agents;
        if (agent) go({ agent, page });
        return agent !== undefined;
      }}
    >
      <AgentSearch client={client}>
        {(ids) => (
          <ul class="matches">
            {ids.map((agent) => (
              <li key={agent}>
                <a href={href({ agent, page })}>{labelOf(agent)}</a>
              </li>
            ))}
          </ul>
        )}
      </AgentSearch>
    </Form>
  );
}

function search(client: Client, typed: string): Promise<SomeAgents> {
  return findAgents(client, typed.trim().toLowerCase() || undefined);
}

interface SearchProps {
  client: Client;
  children: (ids: string[]) => ComponentChildren;
}

function AgentSearch({ client, children }: SearchProps): VNode {
  const [typed, setTyped] = useState("");
  const [q, setQ] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setQ(typed), TYPING_PAUSE_MS);
    return () => clearTimeout(timer);
  }, [typed]);
  const query = useQuery(() => search(client, q), [client, q], "once");
  return (
    <>
      <TextField name="q" label="Find an agent" placeholder="Part of its id, name or metadata" onInput={setTyped} />
      {/* The matches of older text are not offered, so that a quick click cannot choose the wrong agent. */}
      <Loaded query={typed === q ? query : {}}>
        {({ agents, hasMoreAgents }) => (
          <>
            {agents.length > 0 ? children(agents) : <p class="muted">No agent has that text.</p>}
            {hasMoreAgents && <p class="hint">There are more. Type to narrow the list.</p>}
          </>
        )}
      </Loaded>
    </>
  );
}
