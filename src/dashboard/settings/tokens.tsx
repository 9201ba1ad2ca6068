import type { VNode } from "preact";
import type { Token } from "../../protocol/schemas/tokens";
import { sentence } from "../format";
import { useQuery } from "../state/query";
import { listAll } from "../state/relay";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { type Choices, SelectField, TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { Card, Loaded } from "../ui/layout";
import { confirmDestruction, showOnce } from "../ui/prompts";
import { Time } from "../ui/time";
import type { Typed } from "../ui/typed";

const SCOPES: Choices = [
  ["consume", "Consume: receive events and read deliveries"],
  ["manage", "Manage: everything for this agent"],
];

export function Tokens(): VNode {
  const { client } = useSession();
  const query = useQuery(() => listAll(client.listTokens), [client]);
  const create = async (typed: Typed): Promise<void> => {
    const { token } = await client.createToken({
      name: typed.text("name"),
      scope: typed.text("scope") as Token["scope"],
    });
    showOnce("The new token", { Token: token });
  };
  const add = (): void =>
    openDialog(
      "New token",
      <Form action="Create token" submit={create}>
        <TextField name="name" label="Name" placeholder="Where it is used" />
        <SelectField name="scope" label="Scope" choices={SCOPES} initial="consume" />
      </Form>,
    );
  const revoke = ({ id, name }: Token): void =>
    confirmDestruction({
      title: `Revoke ${name ?? id}?`,
      consequence: "Whatever uses it is disconnected at once, and so is this page if you signed in with it.",
      action: "Revoke token",
      run: () => client.deleteToken({ id }),
    });
  return (
    <Card
      title="Tokens"
      about="Each opens this agent only."
      actions={<Button label="New token" icon="plus" onClick={add} />}
    >
      <Loaded query={query}>
        {(tokens) =>
          tokens.length === 0 ? (
            <p class="muted">No tokens. Create one for each program that receives events.</p>
          ) : (
            <ul class="items">
              {tokens
                .toSorted((a, b) => b.createdAt.localeCompare(a.createdAt))
                .map((token) => (
                  <li key={token.id} class="token">
                    <div>
                      <strong>{token.name || token.id}</strong>
                      <p>
                        {sentence(token.scope)} scope, created on <Time at={token.createdAt} />
                      </p>
                    </div>
                    <Button label="Revoke" look="danger" onClick={() => revoke(token)} />
                  </li>
                ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}
