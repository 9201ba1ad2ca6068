// The address is `#/{agent}/{page}/{id}?{query}`.
// Browsers never send a fragment, so page URLs in logs hold no searches.
import { Store } from "./store";

export interface Route {
  agent: string;
  page: string;
  id: string;
  query: Record<string, string>;
}

export const route: Store<Route> = new Store(current());

/** Hears that the user is leaving a page by a link or by Back. It returns false to stay, and may call `leave` later. */
type Guard = (leave: () => void) => boolean;

let guard: Guard | undefined;

export function startRouter(): void {
  route.set(current());
  addEventListener("hashchange", () => {
    // Any other address is a link that signs in. A page cannot refuse Back, so it undoes it.
    const mayLeave = !guard || guard(() => history.back()) || !location.hash.startsWith("#/");
    if (mayLeave) route.set(current());
    else history.pushState(history.state, "", href(route.value));
  });
}

export function guardPage(next: Guard | undefined): void {
  guard = next;
}

/** The address of a page of the present agent, unless another is named. */
export function href({ agent = route.value.agent, page = "", id = "", query = {} }: Partial<Route>): string {
  const search = String(new URLSearchParams(Object.entries(query).filter(([, value]) => value)));
  return `#/${[agent, page, id].filter(Boolean).map(encodeURIComponent).join("/")}${search && `?${search}`}`;
}

export function go(to: Partial<Route>, how: "pushState" | "replaceState" = "pushState"): void {
  history[how](null, "", href(to));
  route.set(current());
}

function current(): Route {
  const [path = "", ...search] = location.hash.slice(1).split("?");
  const [agent = "", page = "", id = ""] = path.startsWith("/") ? path.split("/").filter(Boolean).map(decoded) : [];
  const query = Object.fromEntries(new URLSearchParams(search.join("?")));
  return { agent: agent.toLowerCase(), page: page.toLowerCase(), id, query };
}

function decoded(part: string): string {
  try {
    return decodeURIComponent(part).trim();
  } catch {
    return part;
  }
}
