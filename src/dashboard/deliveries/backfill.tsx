import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Client } from "../../client/client";
import { withoutCommands } from "../../protocol/advice";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { counted } from "../format";
import { useConsumers } from "../state/lists";
import { useQuery } from "../state/query";
import { useSession } from "../state/session";
import { Allowed } from "../ui/allowed";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { SelectField } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";
import { Notice } from "../ui/notice";
import { toast } from "../ui/toasts";
import { FilterFacts, pinned } from "./selection";

export function askToBackfill(filter: DeliveryFilter): void {
  openDialog("Backfill", <BackfillForm filter={filter} />);
}

export function ReplayFailed({ id }: { id: string }): VNode {
  return (
    <Allowed to="backfill">
      <Button label="Replay failed" icon="replay" onClick={() => askToBackfill({ consumer: id, status: "failed" })} />
    </Allowed>
  );
}

function BackfillForm({ filter }: { filter: DeliveryFilter }): VNode {
  const { client } = useSession();
  const [consumer, setConsumer] = useState(filter.consumer ?? "");
  const consumers = useConsumers("once").data ?? [];
  const plan = useQuery(() => planOf(client, { ...filter, consumer: consumer || undefined }), [consumer], "once");
  const amount = (matched: number): string => counted(matched, "delivery", "deliveries");
  const submit = async (): Promise<void> => {
    if (!plan.data) return;
    const { matched, id } = await client.backfill(plan.data.filter);
    toast(`${id ? "Queueing" : "Queued"} ${amount(matched)}.`);
  };
  const { status } = filter;
  const matched = plan.data?.matched;
  return (
    <Form action={matched ? `Replay ${amount(matched)}` : "Replay"} submit={submit} disabled={!matched}>
      <p>Queues every match again, oldest first. Each keeps its id, and is marked as a replay.</p>
      <FilterFacts filter={{ ...filter, consumer: undefined }} />
      <SelectField
        name="consumer"
        label="Send to"
        initial={consumer}
        choices={[["", "Every consumer concerned"], ...consumers.map(({ id }) => [id, id] as const)]}
        hint={
          status
            ? `A consumer gets only those whose status for it is “${status}”.`
            : "A consumer gets what it had before, and what its filter matches now."
        }
        onChange={setConsumer}
      />
      <div class="matched" role="status">
        <Loaded query={plan}>
          {({ matched }) => <strong>{matched ? `${amount(matched)} to replay` : "Nothing to replay"}</strong>}
        </Loaded>
      </div>
      {plan.data?.warning && <Notice tone="warn">{withoutCommands(plan.data.warning)}</Notice>}
    </Form>
  );
}

async function planOf(
  client: Client,
  asked: DeliveryFilter,
): Promise<{ filter: DeliveryFilter; matched: number; warning?: string }> {
  const filter = await pinned(client, asked);
  return { filter, ...(await client.backfill({ ...filter, dryRun: true })) };
}
