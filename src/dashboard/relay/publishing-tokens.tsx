import type { VNode } from "preact";
import { useRef } from "preact/hooks";
import type { RelayToken } from "../../protocol/schemas/publishing";
import { TokenFacts } from "../settings/tokens";
import { useQuery } from "../state/query";
import { listAll } from "../state/relay";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { Card, Loaded } from "../ui/layout";
import { confirmDestruction, showOnce } from "../ui/prompts";
import type { Typed } from "../ui/typed";

export function PublishingTokens(): VNode {
  const { client } = useSession();
  const query = useQuery(() => listAll(client.listRelayTokens), [client]);
  const revoke = ({ id, name }: RelayToken): void =>
    confirmDestruction({
      title: `Revoke ${name ?? id}?`,
      consequence: "Whatever uses it can no longer publish, within 30 seconds.",
      action: "Revoke token",
      run: () => client.deleteRelayToken({ id }),
    });
  const create = (): void => openDialog("New publishing token", <NewToken />);
  return (
    <Card
      title="Publishing tokens"
      about="Each publishes to any agent, and can do nothing else."
      actions={<Button label="New publishing token" icon="plus" onClick={create} />}
    >
      <Loaded query={query}>
        {(tokens) => (
          <ul class="items">
            {tokens.map((token) => (
              <li key={token.id} class="token">
                <TokenFacts token={token} hasExpired={Date.parse(token.expiresAt ?? "") <= Date.now()} />
                <Button label="Revoke" look="danger" onClick={() => revoke(token)} />
              </li>
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

function NewToken(): VNode {
  const { client } = useSession();
  const known = useRef<string[]>(null);
  const create = async (typed: Typed): Promise<void> => {
    const name = typed.text("name");
    const all = await listAll(client.listRelayTokens);
    known.current ??= all.map(({ id }) => id);
    // An earlier press whose answer was lost has made a token that nobody has seen.
    const unseen = all.filter(
      (one) => !known.current?.includes(one.id) && one.name === (name ?? null) && !one.lastUsedAt,
    );
    for (const { id } of unseen) await client.deleteRelayToken({ id });
    const expiresInSeconds = typed.seconds("expiresInSeconds");
    const { token } = await client.createRelayToken({ scope: "publish", name, expiresInSeconds });
    showOnce("The new token", { Token: token });
  };
  return (
    <Form action="Create token" submit={create}>
      <TextField name="name" label="Name" placeholder="Where it is used" />
      <TextField name="expiresInSeconds" label="Expires after" placeholder="Never" hint="Such as 12h or 90d" />
    </Form>
  );
}
