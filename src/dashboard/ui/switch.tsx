import type { VNode } from "preact";
import { messageOf } from "../format";
import { refreshNow } from "../state/pulse";
import { toast } from "./toasts";

interface SwitchProps {
  label: string;
  /** What the switch controls, to tell it from the others on a page. */
  of?: string;
  on: boolean;
  change: (on: boolean) => Promise<unknown>;
}

/** A switch that shows the relay's state, so it moves only after the relay has made the change. */
export function Switch({ label, of, on, change }: SwitchProps): VNode {
  const flip = (): Promise<void> => change(!on).then(refreshNow, (error) => toast(messageOf(error), { failed: true }));
  return (
    <button
      type="button"
      role="switch"
      class="switch"
      aria-checked={on}
      aria-label={of && `${label}: ${of}`}
      onClick={flip}
    >
      <span class="track" />
      {label}
    </button>
  );
}
