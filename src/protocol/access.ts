// Which routes a token opens. The relay enforces this, and its tools use it to offer only what will work.
import { type NarrowToken, ROUTES, type RouteName, type Scope } from "./routes";

/** What a token may do, as `GET /v1/me` gives it. */
export interface Rights {
  scope: Scope;
  /** Null for the admin token, and for a `publish` token of the whole relay. */
  agent?: string | null;
  /** Set if a `consume` token is bound to these consumers. */
  consumers?: readonly string[] | null;
}

/** Undefined for the owner: the admin token, or a `manage` token. */
export function narrowKindOf({ scope, consumers }: Rights): NarrowToken | undefined {
  if (scope === "admin" || scope === "manage") return undefined;
  return consumers ? "bound" : scope;
}

export function isRelayPublisher({ scope, agent }: Rights): boolean {
  return scope === "publish" && agent === null;
}

export function mayCall(rights: Rights, name: RouteName): boolean {
  const { access } = ROUTES[name];
  if (rights.scope === "admin" || access === "public") return true;
  if (access === "token") return name === "me" || !isRelayPublisher(rights);
  if (access === "publisher") return isRelayPublisher(rights);
  const kind = narrowKindOf(rights);
  return access !== "admin" && (kind === undefined || access.includes(kind));
}

/** The tokens that open a route, in words that can follow "needs" or "use". */
export function tokensFor(access: "admin" | "publisher" | readonly NarrowToken[]): string {
  if (access === "admin") return "the admin token";
  if (access === "publisher") return 'the admin token, or a "publish" token for all agents';
  const scopes = ["manage", ...access.filter((kind) => kind !== "bound")].map((scope) => `"${scope}"`);
  const named = `a token with the scope ${scopes.join(" or ")}`;
  if (access.includes("bound") === access.includes("consume")) return named;
  return access.includes("bound")
    ? `${named}, or one that is bound to consumers`
    : `${named} that is not bound to consumers`;
}
