import type { VNode } from "preact";
import type { Agent } from "../../protocol/schemas/agents";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { changesOf, withChanges } from "../ui/changes";
import { openDialog } from "../ui/dialog";
import { TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { Card, Facts } from "../ui/layout";
import type { Typed } from "../ui/typed";

type Labels = Pick<Agent, "name" | "metadata">;

export function LabelsCard({ agent }: { agent: Agent }): VNode {
  const { may } = useSession();
  const { id, name, metadata } = agent;
  const edit = (): void => openDialog(`Name and metadata of ${id}`, <LabelsForm agent={agent} />);
  const lines = Object.entries(metadata).map(([key, value]) => (
    <div key={key}>
      <code>
        {key}: {JSON.stringify(value)}
      </code>
    </div>
  ));
  return (
    <Card title="This agent" actions={may("updateAgent") && <Button label="Edit name and metadata" onClick={edit} />}>
      <Facts of={{ Id: <code>{id}</code>, Name: name && <bdi>{name}</bdi>, Metadata: lines.length > 0 && lines }} />
    </Card>
  );
}

function LabelsForm({ agent: { name, metadata } }: { agent: Labels }): VNode {
  const { client } = useSession();
  const submit = async (typed: Typed, untouched: Typed): Promise<void> => {
    const before = labelsOf(untouched);
    const edits = changesOf(before, labelsOf(typed));
    if (edits.metadata)
      edits.metadata = withChanges((await client.getAgent()).metadata, before.metadata, edits.metadata);
    await client.updateAgent(edits);
  };
  return (
    <Form action="Save" submit={submit}>
      <TextField name="name" label="Name" initial={name} placeholder="Acme Ltd" />
      <TextField
        name="metadata"
        label="Metadata"
        rows={5}
        initial={Object.keys(metadata).length > 0 ? JSON.stringify(metadata, null, 2) : ""}
        placeholder={'{"plan": "pro", "seats": 12}'}
        hint="As JSON. The admin can find an agent by its name, or by any of these values."
      />
    </Form>
  );
}

function labelsOf(typed: Typed): Labels {
  return { name: typed.text("name") ?? null, metadata: (typed.json("metadata") ?? {}) as Labels["metadata"] };
}
