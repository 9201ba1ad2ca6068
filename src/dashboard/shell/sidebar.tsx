import type { VNode } from "preact";
import type { RouteName } from "../../protocol/routes";
import { sentence } from "../format";
import { type Login, signOut } from "../state/login";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { switchTheme } from "../state/theme";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { Icon } from "../ui/icon";
import { AgentSwitch } from "./agent-choice";
import { Brand } from "./entrance";
import { NewAgent } from "./new-agent";

/** Each page, and the call that a token must be allowed to see it. */
export const PAGES = {
  overview: "getAgent",
  deliveries: "listDeliveries",
  webhooks: "listWebhooks",
  consumers: "listConsumers",
  changes: "listChanges",
  settings: "getAgent",
  relay: "getRelay",
} as const satisfies Record<string, RouteName>;

export type PageName = keyof typeof PAGES;

interface SidebarProps {
  login: Login;
  pages: PageName[];
  page: string;
  /** What is failing, by the page that lists it. */
  failing: Record<string, string[]>;
}

export function Sidebar({ login, pages, page, failing }: SidebarProps): VNode {
  const { client } = useSession();
  return (
    <header class="sidebar">
      <Brand />
      <div class="agents">
        <AgentSwitch login={login} page={page === "relay" ? "" : page} />
        {login.scope === "admin" && (
          <Button
            label="New agent"
            icon="plus"
            look="icon"
            onClick={() => openDialog("New agent", <NewAgent client={client} />)}
          />
        )}
      </div>
      <nav aria-label="Pages">
        {pages.map((name) => (
          <a key={name} href={href({ page: name })} aria-current={name === page ? "page" : undefined}>
            <Icon name={name} />
            {sentence(name)}
            {Boolean(failing[name]?.length) && (
              <span class="dotted bad" aria-hidden="true" title={`Failing: ${failing[name]?.join(", ")}`} />
            )}
          </a>
        ))}
      </nav>
      <div class="account">
        <span>{sentence(login.scope)} token</span>
        <Button label="Switch between light and dark" icon="theme" look="icon" onClick={switchTheme} />
        <Button label="Sign out" icon="leave" look="icon" onClick={signOut} />
      </div>
    </header>
  );
}
