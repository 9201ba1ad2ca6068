import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Backfill } from "../../protocol/schemas/deliveries";
import { count, sentence } from "../format";
import { useQuery } from "../state/query";
import { save, saved } from "../state/saved";
import { useSession } from "../state/session";
import { Allowed } from "../ui/allowed";
import { Button } from "../ui/button";
import { Notice } from "../ui/notice";
import { Time } from "../ui/time";
import { wording } from "../wording";

const DISMISSED = "dismissed-backfills";
const MOST_DISMISSED = 100;

/** Shows running backfills. One that missed matches or was cancelled stays until it is dismissed. */
export function Backfills(): VNode {
  const { client } = useSession();
  const all = useQuery(() => client.listBackfills({ finished: true }), [client]).data?.data ?? [];
  const [dismissed, setDismissed] = useState(() => saved(DISMISSED)?.split(" ") ?? []);
  const dismiss = (id: string): void => {
    const ids = [...dismissed, id].slice(-MOST_DISMISSED);
    save(DISMISSED, ids.join(" "));
    setDismissed(ids);
  };
  return (
    <>
      {all.map((backfill) => {
        const { id, finishedAt, missed, cancelled } = backfill;
        if (!finishedAt) return <Running key={id} backfill={backfill} />;
        return (
          (missed > 0 || cancelled) &&
          !dismissed.includes(id) && <Missed key={id} backfill={backfill} dismiss={() => dismiss(id)} />
        );
      })}
    </>
  );
}

function Running({ backfill: { id, queued, matched, paused } }: { backfill: Backfill }): VNode {
  const { client } = useSession();
  return (
    <div class="backfill">
      {sentence(wording.backfill)}: {count(queued)} of {count(matched)} queued
      {paused && ", and paused while room is short"}
      <progress aria-label={sentence(wording.backfill)} value={queued} max={matched} />
      <Allowed to="cancelBackfill">
        <Button label="Stop" look="quiet" onClick={() => client.cancelBackfill({ id })} />
      </Allowed>
    </div>
  );
}

function Missed({ backfill, dismiss }: { backfill: Backfill; dismiss: () => void }): VNode {
  const { createdAt, matched, queued, missed, cancelled } = backfill;
  return (
    <Notice tone="warn">
      The {wording.backfill} of <Time at={createdAt} /> queued {count(queued)} of {count(matched)}, and{" "}
      {cancelled ? "was stopped" : `missed ${count(missed)} that were gone before their turn`}.{" "}
      <Button label="Dismiss" look="quiet" onClick={dismiss} />
    </Notice>
  );
}
