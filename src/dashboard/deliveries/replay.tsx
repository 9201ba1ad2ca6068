import type { VNode } from "preact";
import type { Delivery } from "../../protocol/schemas/deliveries";
import { useConsumers } from "../state/lists";
import { refreshNow } from "../state/pulse";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { type Choices, SelectField } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";
import { toast } from "../ui/toasts";
import type { Typed } from "../ui/typed";
import { wording } from "../wording";

/** The button stays busy this long after a replay, because an endpoint can have the event before a second click lands. */
const REST_MS = 1000;
/** No consumer can have this id. */
const TROUBLED = "_troubled";

/** Undefined stands for every consumer concerned. */
type Replay = (consumers: (string | undefined)[]) => Promise<void>;

/** Replays at once if exactly one consumer had the delivery. Otherwise it asks which consumer to replay to. */
export function ReplayButton({ delivery }: { delivery: Delivery }): VNode {
  const { client } = useSession();
  const replay: Replay = async (consumers) => {
    const results = await Promise.all(
      consumers.map((consumer) => client.replayDelivery({ id: delivery.id, consumer })),
    );
    toast(
      `Queued again for ${results
        .flatMap((result) => result.consumers)
        .map((id) => wording.nameOf(id))
        .join(", ")}.`,
    );
    refreshNow();
  };
  const [first, second] = delivery.consumers;
  const onClick = async (): Promise<void> => {
    if (!first || first.deleted || second)
      return openDialog("Replay", <ReplayForm delivery={delivery} replay={replay} />);
    await replay([first.consumer]);
    await new Promise((resolve) => setTimeout(resolve, REST_MS));
  };
  return <Button label="Replay" icon="replay" look="primary" onClick={onClick} />;
}

/** A consumer that has the event already is never chosen for the user while another is failing at it. */
function ReplayForm({ delivery, replay }: { delivery: Delivery; replay: Replay }): VNode {
  const troubled = delivery.consumers
    .filter(({ status, retrying, deleted }) => !deleted && (status === "failed" || retrying))
    .map(({ consumer }) => consumer);
  const submit = (typed: Typed): Promise<void> =>
    replay(typed.text("consumer") === TROUBLED ? troubled : [typed.text("consumer")]);
  const together: Choices =
    troubled.length > 1
      ? [[TROUBLED, `Those that are failing: ${troubled.map((id) => wording.nameOf(id)).join(", ")}`]]
      : [];
  const query = useConsumers("once");
  return (
    <Form action="Replay" submit={submit} disabled={!query.data}>
      <Loaded query={query}>
        {(consumers) => (
          <SelectField
            name="consumer"
            label="Send to"
            initial={troubled.length > 1 ? TROUBLED : (troubled[0] ?? "")}
            choices={[
              ...together,
              ["", `Every ${wording.consumer} concerned`],
              ...consumers.map(({ id }) => [id, wording.nameOf(id)] as const),
            ]}
            hint={
              wording.forCustomer
                ? "An endpoint that you name gets it whatever its event types are."
                : "A consumer that you name gets it whatever its filter says."
            }
          />
        )}
      </Loaded>
    </Form>
  );
}
