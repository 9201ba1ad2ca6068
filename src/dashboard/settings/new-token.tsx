import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Token } from "../../protocol/schemas/tokens";
import { randomHex } from "../state/creation";
import { useConsumers } from "../state/lists";
import { useSession } from "../state/session";
import { CheckField, type Choices, More, SelectField, TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { showOnce } from "../ui/prompts";
import { Time } from "../ui/time";
import { required, type Typed } from "../ui/typed";

const SCOPES: Choices = [
  ["consume", "Consume: receive events and read deliveries"],
  ["read", "Read: look at history and settings"],
  ["publish", "Publish: send your own events, and nothing else"],
  ["portal", "Portal: a customer’s endpoints and published events"],
  ["manage", "Manage: everything for this agent"],
];

export function NewToken(): VNode {
  const { client } = useSession();
  const [scope, setScope] = useState("consume");
  const [idempotencyKey] = useState(() => randomHex(16));
  const consumers = useConsumers("once").data?.filter(({ ephemeral }) => !ephemeral) ?? [];
  const create = async (typed: Typed): Promise<void> => {
    const bound = typed.all("consumers");
    const { token } = await client.createToken({
      name: typed.text("name"),
      scope: scope as Token["scope"],
      consumers: bound.length > 0 ? bound : undefined,
      expiresInSeconds: typed.seconds("expiresInSeconds"),
      idempotencyKey,
    });
    showOnce("The new token", { Token: token });
  };
  return (
    <Form action="Create token" submit={create}>
      <TextField name="name" label="Name" placeholder="Where it is used" />
      <SelectField name="scope" label="Scope" choices={SCOPES} initial="consume" onChange={setScope} />
      <TextField name="expiresInSeconds" label="Expires after" placeholder="Never" hint="Such as 12h or 90d" />
      {scope === "consume" && consumers.length > 0 && (
        <More title="Only for some consumers">
          <p class="hint">It then opens only those that you tick and what went to them, and may replay that.</p>
          {consumers.map(({ id }) => (
            <CheckField key={id} name="consumers" value={id} label={id} />
          ))}
        </More>
      )}
    </Form>
  );
}

export function NewPortalLink(): VNode {
  const { client, agent } = useSession();
  const create = async (typed: Typed): Promise<void> => {
    const expiresInSeconds = required("expiresInSeconds", typed.seconds("expiresInSeconds"));
    const { url, expiresAt } = await client.createPortalLink({ expiresInSeconds });
    const note = (
      <p>
        It works until <Time at={expiresAt} />.
      </p>
    );
    showOnce(`The portal of ${agent}`, { Link: url }, note);
  };
  return (
    <Form action="Create link" submit={create}>
      <p>Whoever has the link sees the events that you publish to {agent}, and manages the endpoints that get them.</p>
      <TextField name="expiresInSeconds" label="Expires after" initial="1h" hint="Such as 15m or 7d" />
    </Form>
  );
}
