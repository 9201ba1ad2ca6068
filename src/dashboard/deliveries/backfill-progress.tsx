import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Backfill } from "../../protocol/schemas/deliveries";
import { count, sentence } from "../format";
import { useQuery } from "../state/query";
import { save, saved } from "../state/saved";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { Notice } from "../ui/notice";
import { Time } from "../ui/time";
import { wording } from "../wording";

const DISMISSED: string = "dismissed-backfills";
const MOST_DISMISSED: number = 100;

/** Shows running backfills. A finished one that missed matches stays until it is dismissed. */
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
        const { id, finishedAt, missed } = backfill;
        if (!finishedAt) return <Running key={id} backfill={backfill} />;
        return (
          missed > 0 && !dismissed.includes(id) && <Missed key={id} backfill={backfill} dismiss={() => dismiss(id)} />
        );
      })}
    </>
  );
}

function Running({ backfill: { queued, matched, paused } }: { backfill: Backfill }): VNode {
  return (
    <label class="backfill">
      {sentence(wording.backfill)}: {count(queued)} of {count(matched)} queued
      {paused && ", and paused while room is short"}
      <progress value={queued} max={matched} />
    </label>
  );
}

function Missed({ backfill, dismiss }: { backfill: Backfill; dismiss: () => void }): VNode {
  const { createdAt, matched, queued, missed } = backfill;
  return (
    <Notice tone="warn">
      The {wording.backfill} of <Time at={createdAt} /> queued {count(queued)} of {count(matched)}, and missed{" "}
      {count(missed)} that were gone before their turn. <Button label="Dismiss" look="quiet" onClick={dismiss} />
    </Notice>
  );
}
