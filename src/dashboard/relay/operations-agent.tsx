import type { VNode } from "preact";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { Card, Facts } from "../ui/layout";

export function OperationsAgentCard({ agent }: { agent: string | null }): VNode {
  const { client } = useSession();
  const form = (
    <Form
      action="Save"
      submit={(typed) => client.updateRelay({ operationsAgent: typed.text("operationsAgent") ?? null })}
    >
      <TextField name="operationsAgent" label="Agent" initial={agent ?? ""} hint="Leave it empty for no such events" />
    </Form>
  );
  return (
    <Card
      title="Operational events"
      about="One agent can get an event whenever an endpoint is disabled or recovers, or an event fails for good."
      actions={<Button label="Choose agent" onClick={() => openDialog("Operational events", form)} />}
    >
      {agent && <Facts of={{ "They go to": agent }} />}
    </Card>
  );
}
