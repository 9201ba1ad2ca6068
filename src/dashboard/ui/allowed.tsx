import type { ComponentChildren } from "preact";
import type { RouteName } from "../../protocol/routes";
import { useSession } from "../state/session";

/** Shows its controls only to a token that may make the call behind them. */
export function Allowed({ to, children }: { to: RouteName; children: ComponentChildren }): ComponentChildren {
  return useSession().may(to) ? children : null;
}
