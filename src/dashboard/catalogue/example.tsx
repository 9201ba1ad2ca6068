import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { stringifyExactly } from "../../client/exact-numbers";
import type { EventType } from "../../protocol/schemas/relay";
import { JsonTree } from "../body/json-tree";

/** An event type's example, folded. A catalogue may be large, so an example is rendered only once it is opened. */
export function Example({ type: { name, example } }: { type: EventType }): VNode | null {
  const [isOpen, setIsOpen] = useState(false);
  if (example === null) return null;
  return (
    <details class="example" onToggle={(event) => setIsOpen(event.currentTarget.open)}>
      <summary aria-label={`Example of ${name}`}>Example</summary>
      {isOpen && <JsonTree text={stringifyExactly(example)} />}
    </details>
  );
}
