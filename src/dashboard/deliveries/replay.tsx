import type { VNode } from "preact";
import type { Delivery } from "../../protocol/schemas/deliveries";
import { useConsumers } from "../state/lists";
import { refreshNow } from "../state/pulse";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { closeDialog, openDialog } from "../ui/dialog";
import { SelectField } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";
import { toast } from "../ui/toasts";

type Replay = (consumer?: string) => Promise<void>;

/** Replays at once if exactly one consumer had the delivery. Otherwise it asks which consumer to replay to. */
export function ReplayButton({ delivery }: { delivery: Delivery }): VNode {
  const { client } = useSession();
  const replay: Replay = async (consumer) => {
    const { consumers } = await client.replayDelivery({ id: delivery.id, consumer });
    closeDialog();
    toast(`Queued again for ${consumers.join(", ")}.`);
    refreshNow();
  };
  const [first, second] = delivery.consumers;
  const onClick = (): unknown =>
    first && !second
      ? replay(first.consumer)
      : openDialog("Replay", <ReplayForm delivery={delivery} replay={replay} />);
  return <Button label="Replay" icon="replay" look="primary" onClick={onClick} />;
}

function ReplayForm({ delivery, replay }: { delivery: Delivery; replay: Replay }): VNode {
  const failed = delivery.consumers.filter(({ status }) => status === "failed");
  return (
    <Form action="Replay" submit={(typed) => replay(typed.text("consumer"))} cancel={closeDialog}>
      <Loaded query={useConsumers("once")}>
        {(consumers) => (
          <SelectField
            name="consumer"
            label="Send to"
            initial={failed.length === 1 ? (failed[0]?.consumer ?? "") : ""}
            choices={[["", "Every consumer concerned"], ...consumers.map(({ id }) => [id, id] as const)]}
            hint="A consumer that you name gets it whatever its filter says."
          />
        )}
      </Loaded>
    </Form>
  );
}
