import type { VNode } from "preact";
import { describeReceived, sendSample } from "../../client/send-sample";
import type { DeliverySummary, Received } from "../../protocol/schemas/deliveries";
import { useCreation } from "../state/creation";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { toast } from "../ui/toasts";
import type { Typed } from "../ui/typed";

export function TestEventForm({ id }: { id: string }): VNode {
  const { client, options } = useSession();
  const creation = useCreation();
  const submit = async (typed: Typed): Promise<void> => {
    const sample = { id, eventType: typed.text("eventType"), body: typed.text("body") && typed.raw("body") };
    const answer = await creation.run<DeliverySummary, Received>({
      name: JSON.stringify(sample),
      list: async () => (await client.listDeliveries({ webhook: id, since: "1h", limit: 100 })).data,
      isIt: async (one) => "x-hookhold-test" in (await client.getDelivery({ id: one.id })).headers,
      make: () => sendSample({ ...options, client }, sample),
      resume: (one) => ({ received: true, deliveryId: one.id }),
    });
    if (!answer.deliveryId) return toast(describeReceived(answer));
    toast("The test event was accepted.", {
      link: { label: "View it", href: href({ page: "deliveries", id: answer.deliveryId }) },
    });
  };
  return (
    <Form action="Send" submit={submit}>
      <p>
        It is signed as the provider would sign it, and reaches your consumers like any other event. The relay signs it
        with its own copy of the secret, so it cannot show that the sender has the same one.
      </p>
      <TextField name="eventType" label="Event type" placeholder="A typical one" />
      <TextField
        name="body"
        label="Body"
        rows={5}
        placeholder="A small sample"
        hint="Sent as typed. If the provider keeps the type or id in the body, put them there."
      />
    </Form>
  );
}
