// The buttons of the Deliveries page that the dashboard has, and the portal does not.
import type { VNode } from "preact";
import type { Delivery } from "../../protocol/schemas/deliveries";
import { Allowed } from "../ui/allowed";
import { Button } from "../ui/button";
import { askToBackfill } from "./backfill";
import { showCurl } from "./curl";
import type { Shown } from "./deliveries-page";
import { EraseMatches, EraseOne } from "./erase";

export function BulkActions({ filter, isFiltered, isInvalid }: Shown): VNode {
  return (
    <>
      <Allowed to="backfill">
        <Button label="Backfill" icon="replay" disabled={isInvalid} onClick={() => askToBackfill(filter)} />
      </Allowed>
      <Allowed to="erase">{isFiltered && <EraseMatches filter={filter} disabled={isInvalid} />}</Allowed>
    </>
  );
}

export function OwnerActions({ delivery }: { delivery: Delivery }): VNode {
  return (
    <>
      <Allowed to="signDelivery">
        <Button label="Copy as curl" icon="terminal" onClick={() => showCurl(delivery)} />
      </Allowed>
      <Allowed to="eraseDelivery">
        <EraseOne delivery={delivery} />
      </Allowed>
    </>
  );
}
