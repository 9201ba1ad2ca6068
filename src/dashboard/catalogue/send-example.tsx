import type { VNode } from "preact";
import { useContext, useState } from "preact/hooks";
import type { Consumer } from "../../protocol/schemas/consumers";
import type { EventType } from "../../protocol/schemas/relay";
import { useCreation } from "../state/creation";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { CloseContext, openDialog } from "../ui/dialog";
import { SelectField } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";
import { toast } from "../ui/toasts";
import { wording } from "../wording";
import { useCatalogue } from "./catalogue";
import { Example } from "./example";

/** Sends an example from the catalogue to one endpoint. */
export function SendExample({ consumer }: { consumer: Consumer }): VNode {
  return (
    <Button
      label="Send test event"
      icon="send"
      disabled={!consumer.enabled || consumer.verificationError !== null}
      onClick={() => openDialog("Send a test event", <FromCatalogue consumer={consumer} />)}
    />
  );
}

function FromCatalogue({ consumer }: { consumer: Consumer }): VNode {
  const close = useContext(CloseContext) as () => void;
  return (
    <Loaded query={useCatalogue("once")}>
      {(types) =>
        types.length > 0 ? (
          <ExampleForm consumer={consumer} types={types} />
        ) : (
          <div class="form">
            <p>
              A test event is the example of an event type, and none is listed yet.{" "}
              {wording.forCustomer
                ? "Ask the service that sends you webhooks to list its event types."
                : "The admin can add one on the Relay page."}
            </p>
            <footer>
              <Button label="Done" onClick={close} />
            </footer>
          </div>
        )
      }
    </Loaded>
  );
}

function ExampleForm({
  consumer: { id, filter, attemptFormat },
  types,
}: {
  consumer: Consumer;
  types: EventType[];
}): VNode {
  const { client } = useSession();
  const first = types.find(({ name }) => filter?.eventTypes?.includes(name)) ?? (types[0] as EventType);
  const [eventType, setEventType] = useState(first.name);
  const type = types.find(({ name }) => name === eventType) ?? first;
  const header = attemptFormat?.headers.test;
  const mark =
    attemptFormat?.body === "envelope" ? (
      <>
        , and its body has <code>"test": true</code>
      </>
    ) : (
      header && (
        <>
          , and has the header <code>{header}</code>
        </>
      )
    );
  const creation = useCreation();
  const submit = async (): Promise<void> => {
    const deliveryId = await creation.run({
      name: eventType,
      list: async () => (await client.listDeliveries({ consumer: id, eventType, since: "1h", q: '"test":true' })).data,
      make: async () => (await client.testConsumer({ id, eventType })).deliveryId,
      resume: (delivery) => delivery.id,
    });
    const link = { label: "See the attempt", href: href({ page: wording.deliveries, id: deliveryId }) };
    toast("The test event is queued.", { link });
  };
  return (
    <Form action="Send" submit={submit}>
      <p>Only this endpoint gets it. It is signed like any event{mark}.</p>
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
