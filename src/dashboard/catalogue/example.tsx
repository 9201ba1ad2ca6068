import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { stringifyExactly } from "../../client/exact-numbers";
import type { EventType } from "../../protocol/schemas/relay";
import { JsonTree } from "../body/json-tree";

/** An event type's example and its schema, folded. */
export function Example({ type: { name, example, schema } }: { type: EventType }): VNode {
  return (
    <>
      <Folded title="Example" of={name} value={example} />
      <Folded title="Schema" of={name} value={schema} />
    </>
  );
}

/** A catalogue may be large, so a value is rendered only once it is opened. */
function Folded({ title, of, value }: { title: string; of: string; value: unknown }): VNode | null {
  const [isOpen, setIsOpen] = useState(false);
  if (value === null) return null;
  return (
    <details class="example" onToggle={(event) => setIsOpen(event.currentTarget.open)}>
      <summary aria-label={`${title} of ${of}`}>{title}</summary>
      {isOpen && <JsonTree text={stringifyExactly(value)} />}
    </details>
  );
}
