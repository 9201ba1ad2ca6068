import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "../format";
import { Icon, type IconName } from "./icon";
import { toast } from "./toasts";

interface ButtonProps {
  label: string;
  /** If this returns a promise, the button is busy until it settles, and a rejected promise is shown as a failure. */
  onClick: () => unknown;
  icon?: IconName;
  /** `icon` shows the icon alone. */
  look?: "primary" | "danger" | "quiet" | "icon";
  disabled?: boolean;
}

export function Button({ label, onClick, icon, look, disabled }: ButtonProps): VNode {
  const [busy, setBusy] = useState(false);
  const run = async (): Promise<void> => {
    if (busy) return;
    setBusy(true);
    try {
      await onClick();
    } catch (error) {
      toast(messageOf(error), { failed: true });
    }
    setBusy(false);
  };
  const isBare = look === "icon";
  return (
    <button
      type="button"
      class={`button ${isBare ? "quiet square" : (look ?? "")}`}
      aria-label={isBare ? label : undefined}
      title={isBare ? label : undefined}
      aria-busy={busy}
      disabled={disabled}
      onClick={run}
    >
      {icon && <Icon name={icon} />}
      {!isBare && label}
    </button>
  );
}
