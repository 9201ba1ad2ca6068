import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { safeText } from "../../client/safe-text";
import { count } from "../format";

const STEP = 32_000;

/** Shows a sender's text a piece at a time, because laying out megabytes would freeze the tab. */
export function LongText({ text, first = 4096 }: { text: string; first?: number }): VNode {
  const [length, setLength] = useState(first);
  return (
    <>
      <bdi>{safeText(text.slice(0, length))}</bdi>
      {text.length > length && (
        <button type="button" class="link" onClick={() => setLength(length + STEP)}>
          … {count(text.length - length)} more characters
        </button>
      )}
    </>
  );
}
