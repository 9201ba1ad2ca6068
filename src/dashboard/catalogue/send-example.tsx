import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Consumer } from "../../protocol/schemas/consumers";
import type { EventType } from "../../protocol/schemas/relay";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { SelectField } from "../ui/fields";
import { Form } from "../ui/form";
import { toast } from "../ui/toasts";
import { wording } from "../wording";
import { useCatalogue } from "./catalogue";
import { Example } from "./example";

/** Sends an example from the catalogue to one endpoint. With an empty catalogue there is no button. */
export function SendExample({ consumer }: { consumer: Consumer }): VNode | null {
  const types = useCatalogue("once").data;
  if (!types?.length) return null;
  return (
    <Button
      label="Send test event"
      icon="send"
      disabled={!consumer.enabled || consumer.verificationError !== null}
      onClick={() => openDialog("Send a test event", <ExampleForm consumer={consumer} types={types} />)}
    />
  );
}

function ExampleForm({ consumer: { id, filter }, types }: { consumer: Consumer; types: EventType[] }): VNode {
  const { client } = useSession();
  const first = types.find(({ name }) => filter?.eventTypes?.includes(name)) ?? (types[0] as EventType);
  const [eventType, setEventType] = useState(first.name);
  const type = types.find(({ name }) => name === eventType) ?? first;
  const submit = async (): Promise<void> => {
    const { deliveryId } = await client.testConsumer({ id, eventType });
    const link = { label: "See the attempt", href: href({ page: wording.deliveries, id: deliveryId }) };
    toast("The test event is queued.", { link });
  };
  return (
    <Form action="Send" submit={submit}>
      <p>
        Only this endpoint gets it. It is signed like any event, and its body has <code>"test": true</code>.
      </p>
      <SelectField
        name="eventType"
        label="Event type"
        choices={types.map(({ name }) => [name, name])}
        initial={first.name}
        hint={type.description}
        onChange={setEventType}
      />
      <Example key={type.name} type={type} />
    </Form>
  );
}
