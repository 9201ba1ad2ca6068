import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { type ErasureCounts, eraseAll, totalOf } from "../../client/erase";
import { safeLine } from "../../client/safe-text";
import { unsearchedWarning } from "../../protocol/caveats";
import type { Delivery, DeliveryFilter } from "../../protocol/schemas/deliveries";
import { Pairs } from "../body/pairs";
import { count, counted, messageOf } from "../format";
import { useQuery } from "../state/query";
import { go, route } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { CheckField } from "../ui/fields";
import { Form } from "../ui/form";
import { Loaded } from "../ui/layout";
import { Notice } from "../ui/notice";
import { showWarning, toast } from "../ui/toasts";
import { FilterFacts, pinned } from "./selection";

export function EraseOne({ delivery }: { delivery: Delivery }): VNode {
  const ask = (): void => openDialog("Erase this delivery?", <EraseOneForm delivery={delivery} />);
  return <Button label="Erase" look="danger" onClick={ask} />;
}

export function EraseMatches({ filter, disabled }: { filter: DeliveryFilter; disabled: boolean }): VNode {
  const ask = (): void => openDialog("Erase all that match?", <EraseMatchesForm filter={filter} />);
  return <Button label="Erase matches" look="danger" disabled={disabled} onClick={ask} />;
}

function EraseOneForm({ delivery: { id, consumers } }: { delivery: Delivery }): VNode {
  const { client } = useSession();
  const [force, setForce] = useState(false);
  const waiting = consumers.filter(({ status }) => status === "pending").map(({ consumer }) => consumer);
  const submit = async (): Promise<void> => {
    await client.eraseDelivery({ id, force });
    if (route.value.id === id) go({ ...route.value, id: "" }, "replaceState");
    toast("The delivery is erased.");
  };
  return (
    <Form action="Erase delivery" danger submit={submit} disabled={waiting.length > 0 && !force}>
      <p>Its body, its headers, its attempts and their answers will be gone for good.</p>
      {waiting.length > 0 && (
        <CheckField
          name="force"
          label="Erase it although it is pending"
          hint={`It will never reach ${waiting.join(", ")}.`}
          onChange={setForce}
        />
      )}
    </Form>
  );
}

function amountOf({ matched, rejections, answers, waits }: ErasureCounts): string {
  const refused = rejections > 0 ? ` and ${counted(rejections, "kept rejection")}` : "";
  const shared = answers
    ? `, and the batch’s answers of ${counted(answers, "other delivery", "other deliveries")}`
    : "";
  return (
    counted(matched, "delivery", "deliveries") + refused + (waits ? ` and ${counted(waits, "wait")}` : "") + shared
  );
}

function Matches({ matches = [] }: Pick<ErasureCounts, "matches">): VNode | null {
  if (matches.length === 0) return null;
  return (
    <section aria-label="The first matches">
      <Pairs pairs={matches.map((match) => [`In the ${match.in}`, safeLine(match.context)])} />
    </section>
  );
}

function EraseMatchesForm({ filter: asked }: { filter: DeliveryFilter }): VNode {
  const { client } = useSession();
  const [force, setForce] = useState(false);
  const [partial, setPartial] = useState(false);
  const [erased, setErased] = useState<number | null>(null);
  const plan = useQuery(
    async () => {
      const filter = await pinned(client, asked);
      return { filter, ...(await eraseAll(client, { ...filter, force, partial, dryRun: true })) };
    },
    [force, partial],
    "once",
  );
  const submit = async (): Promise<void> => {
    if (!plan.data) return;
    setErased(0);
    const done = await eraseAll(client, { ...plan.data.filter, force, partial }, ({ matched }) =>
      setErased(matched),
    ).catch((error) => {
      setErased(null);
      throw new Error(`Not all are erased. ${messageOf(error)} Press Erase again to go on.`);
    });
    toast(`Erased ${amountOf(done)}.`);
    if (done.pending > 0) showWarning(`${counted(done.pending, "pending match was", "pending matches were")} left.`);
  };
  const { matched = 0, pending = 0, unsearched, matches } = plan.data ?? {};
  const total = plan.data ? totalOf(plan.data) : 0;
  return (
    <Form action="Erase" danger submit={submit} disabled={total === 0}>
      <p>Their bodies, headers, attempts and answers will be gone for good, for every consumer.</p>
      <FilterFacts filter={asked} />
      <div class="matched" role="status">
        <Loaded query={plan}>
          {(counts) => <strong>{total > 0 ? `${amountOf(counts)} to erase` : "Nothing to erase"}</strong>}
        </Loaded>
      </div>
      <Matches matches={matches} />
      {unsearched && <Notice tone="warn">{unsearchedWarning(unsearched)}</Notice>}
      {asked.q && (
        <CheckField
          name="partial"
          label="Also match a part of a longer value"
          hint="As the search does: ann@example.com then matches joann@example.com too."
          onChange={setPartial}
        />
      )}
      {(force || pending > 0) && (
        <CheckField
          name="force"
          label={force ? "Also erase the pending ones" : `Also erase the pending ones (${count(pending)} more)`}
          hint="They will never be delivered."
          onChange={setForce}
        />
      )}
      {erased !== null && (
        <label class="backfill">
          Erased {count(erased)} of {count(matched)}
          <progress max={matched} {...(erased > 0 && { value: erased })} />
        </label>
      )}
    </Form>
  );
}
