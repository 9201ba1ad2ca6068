import type { VNode } from "preact";
import type { Client } from "../../client/client";
import { agentExists } from "../state/agents";
import { useCreation } from "../state/creation";
import { changeAgents } from "../state/login";
import { go } from "../state/route";
import { CheckField, TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { showOnce } from "../ui/prompts";
import { required, type Typed } from "../ui/typed";
import { Entrance } from "./entrance";

export function NewAgent({ client }: { client: Client }): VNode {
  const creation = useCreation();
  const submit = async (typed: Typed): Promise<void> => {
    const spelt = required("id", typed.text("id"));
    const id = spelt.toLowerCase();
    const token = await creation.run({
      name: id,
      list: async () => ((await agentExists(client, id)) ? [{ id }] : []),
      make: async () =>
        (await client.createAgent({ id: spelt, defaultConsumer: typed.checked("defaultConsumer") })).token,
      resume: () => replaceFirstToken(client, id),
    });
    changeAgents((agents) => [...agents, id]);
    go({ agent: id });
    showOnce(`Agent ${spelt} is ready`, { Token: token }, <p>It manages this agent, and opens no other.</p>);
  };
  return (
    <Form action="Create agent" submit={submit}>
      <p>An agent is a mailbox for one program or team, with its own webhooks, events and tokens.</p>
      <TextField
        name="id"
        label="Name"
        placeholder="billing"
        hint="Letters, digits, - and _. It is part of each URL."
      />
      <CheckField
        name="defaultConsumer"
        label="Start with the consumer “default”"
        initial={true}
        hint="It keeps every event for a listener. Untick this if the agent will have only endpoints."
      />
    </Form>
  );
}

/** Nobody has seen the token that came with the agent. */
async function replaceFirstToken(client: Client, agent: string): Promise<string> {
  const first = (await client.listTokens({ agent })).data.at(-1);
  if (first) await client.deleteToken({ agent, id: first.id });
  return (await client.createToken({ agent, scope: "manage", name: first?.name ?? undefined })).token;
}

export function FirstAgent({ client }: { client: Client }): VNode {
  return (
    <Entrance title="Create your first agent">
      <NewAgent client={client} />
    </Entrance>
  );
}
