import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { count } from "../format";
import { Button } from "../ui/button";
import { deliveryHref } from "./steps";

const SHOWN_AT_FIRST = 10;

/** A batch's events, in order. `own` is the one that is open. */
export function Members({ ids, own }: { ids: string[]; own?: string }): VNode {
  const [showsAll, setShowsAll] = useState(false);
  return (
    <div>
      <ol class="batch-members" aria-label="Events of the batch">
        {(showsAll ? ids : ids.slice(0, SHOWN_AT_FIRST)).map((id) => (
          <li key={id}>{id === own ? `${id} (this one)` : <a href={deliveryHref(id)}>{id}</a>}</li>
        ))}
      </ol>
      {!showsAll && ids.length > SHOWN_AT_FIRST && (
        <Button label={`Show all ${count(ids.length)}`} look="quiet" onClick={() => setShowsAll(true)} />
      )}
    </div>
  );
}
