// The portal's sign-in. Its token is kept in the history entry, which survives a reload, belongs to one tab or frame,
// and works where a frame may use no storage. The dashboard's stored sign-in is never touched.
import { createClient } from "../../client/client";
import type { RelayError } from "../../protocol/errors";
import { pollCount } from "../state/pulse";
import { clientOptions } from "../state/relay";
import { route } from "../state/route";
import { Store } from "../state/store";

export interface Link {
  /** `missing`: there is no token. `foreign`: it is not a portal's. */
  is: "checking" | "open" | "expired" | "missing" | "foreign";
  token: string;
  agent?: string;
  operator?: string;
  canEmail?: boolean;
}

export const link: Store<Link> = new Store<Link>({ is: "checking", token: "" });

export function startLink(): void {
  open(tokenInAddress() ?? history.state?.token ?? "");
  addEventListener("hashchange", () => {
    const token = tokenInAddress();
    if (token) open(token);
  });
  // Each page is a new history entry. Going back to one of an earlier link gives it the present token too.
  route.subscribe(() => remember());
  pollCount.subscribe(check);
}

/** The relay does not tell an expired token from a revoked one. */
export function expire(token: string): void {
  if (link.value.token === token) link.set({ ...link.value, is: "expired" });
}

function open(token: string): void {
  link.set({ is: token ? "checking" : "missing", token });
  remember(tokenInAddress() ? location.pathname + location.search : undefined);
  void check();
}

function remember(address?: string): void {
  const { is, token } = link.value;
  history.replaceState(is === "foreign" ? null : { token }, "", address);
}

async function check(): Promise<void> {
  const { is, token } = link.value;
  if (is !== "checking") return;
  const settle = (found: Omit<Link, "token">): void => {
    if (link.value.token !== token || link.value.is !== "checking") return;
    link.set({ ...found, token });
    remember();
  };
  try {
    const { scope, agent, operator, canEmail } = await createClient(clientOptions(token)).me();
    settle(
      scope === "portal" && agent ? { is: "open", agent: agent.toLowerCase(), operator, canEmail } : { is: "foreign" },
    );
  } catch (error) {
    // After any other failure, the next poll tries again.
    const { status } = error as RelayError;
    if (status === 400 || status === 401) settle({ is: status === 401 ? "expired" : "foreign" });
  }
}

/** A page's fragment starts with a slash. Mail programs add spaces and stops to a link, and no token ends in those. */
function tokenInAddress(): string | undefined {
  return /^#(?:token=)?([^/].*?)(?:%20|%0A|%0D|[.,)/])*$/i.exec(location.hash)?.[1];
}
