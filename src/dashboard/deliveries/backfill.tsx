import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Client } from "../../client/client";
import { withoutCommands } from "../../protocol/advice";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { count, counted } from "../format";
import { useCreation } from "../state/creation";
import { useConsumers } from "../state/lists";
import { useQuery } from "../state/query";
import { useSession } from "../state/session";
import { Allowed } from "../ui/allowed";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { CheckField, SelectField } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";
import { Notice } from "../ui/notice";
import { toast } from "../ui/toasts";
import { type Counted, countBackfill, startBackfills, totalOf } from "./backfill-plan";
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

/** `listed` are among the list's rows. `unlisted` are those, and also what the list's consumer has never had. */
interface Plan {
  listed: Counted[];
  unlisted?: Counted;
  /** How many failed for a deleted consumer, and are left out until the user names another. */
  orphans?: number;
}

function BackfillForm({ filter }: { filter: DeliveryFilter }): VNode {
  const { client } = useSession();
  const creation = useCreation();
  const [to, setTo] = useState("");
  const [unlistedToo, setUnlistedToo] = useState(false);
  const consumers = useConsumers("once").data ?? [];
  const plan = useQuery(() => planOf(client, filter, to), [to], "once");
  const { listed = [], unlisted, orphans } = plan.data ?? {};
  const parts = unlistedToo && unlisted ? [unlisted] : listed;
  const matched = totalOf(parts);
  const more = unlisted ? unlisted.matched - totalOf(listed) : 0;
  const warning = parts.find((part) => part.warning)?.warning;
  const submit = async (): Promise<void> => {
    const { matched, isRunning } = await startBackfills(client, creation, parts);
    toast(`${isRunning ? "Queueing" : "Queued"} ${amount(matched)}.`);
  };
  return (
    <Form action={matched ? `Replay ${amount(matched)}` : "Replay"} submit={submit} disabled={!matched}>
      <p>Queues every match again, oldest first. Each keeps its id, and is marked as a replay.</p>
      <FilterFacts filter={filter} />
      {!filter.consumer && (
        <SelectField
          name="consumer"
          label="Send to"
          initial=""
          choices={[["", "Every consumer concerned"], ...consumers.map(({ id }) => [id, id] as const)]}
          hint={whoGetsWhat(filter)}
          onChange={setTo}
        />
      )}
      {more > 0 && (
        <CheckField
          name="unlisted"
          label={`Also send those that it never had (${count(more)} more)`}
          hint="They pass its filter, and are not in the list. They may be from before it was made."
          onChange={setUnlistedToo}
        />
      )}
      <div class="matched" role="status">
        <Loaded query={plan}>
          {() => <strong>{matched ? `${amount(matched)} to replay` : "Nothing to replay"}</strong>}
        </Loaded>
      </div>
      {Boolean(orphans) && (
        <Notice tone="warn">
          {amount(orphans as number)} failed for a consumer that has been deleted. Choose another under Send to.
        </Notice>
      )}
      {warning && <Notice tone="warn">{withoutCommands(warning)}</Notice>}
    </Form>
  );
}

function amount(deliveries: number): string {
  return counted(deliveries, "delivery", "deliveries");
}

function whoGetsWhat({ status }: DeliveryFilter): string {
  if (!status) return "A consumer gets what it had before, and what its filter matches now.";
  const orphans = status === "failed" ? ", and if you choose it, those that failed for a deleted consumer" : "";
  return `A consumer gets only those whose status for it is “${status}”${orphans}.`;
}

async function planOf(client: Client, asked: DeliveryFilter, to: string): Promise<Plan> {
  const filter = { ...(await pinned(client, asked)), consumer: asked.consumer ?? (to || undefined) };
  const countWith = (status: DeliveryFilter["status"]): Promise<Counted> =>
    countBackfill(client, { ...filter, status });
  const all = await countWith(asked.status);
  if (asked.consumer && !asked.status) return { listed: [await countWith("routed")], unlisted: all };
  if (asked.consumer || asked.status !== "failed") return { listed: [all] };
  const orphaned = await countWith("orphaned");
  // In this order, an orphan that fails again at once is not queued twice.
  return to ? { listed: [all, orphaned] } : { listed: [all], orphans: orphaned.matched };
}
