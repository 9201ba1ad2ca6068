import type { ComponentChildren, VNode } from "preact";
import { refreshNow } from "../state/pulse";
import { reachable } from "../state/relay";
import { useStore } from "../state/store";
import { Button } from "../ui/button";
import { Icon } from "../ui/icon";

/** The red bar that shows while the relay does not answer. `children` is its first sentence. */
export function Unreachable({ children }: { children: ComponentChildren }): VNode | null {
  if (useStore(reachable)) return null;
  return (
    <div class="unreachable" role="alert">
      <Icon name="alert" />
      <span>{children} What you see may be out of date. Trying again…</span>
      <Button label="Try now" onClick={refreshNow} />
    </div>
  );
}
