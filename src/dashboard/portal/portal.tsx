import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useMemo, useRef } from "preact/hooks";
import type { RelayError } from "../../protocol/errors";
import type { Consumer } from "../../protocol/schemas/consumers";
import { DeliveriesPage } from "../deliveries/deliveries-page";
import { counted, sentence } from "../format";
import { Unreachable } from "../shell/unreachable";
import { useConsumers } from "../state/lists";
import { go, href, route } from "../state/route";
import { Session, SessionContext, useSession } from "../state/session";
import { useStore } from "../state/store";
import { Overlays } from "../ui/dialog";
import { Icon } from "../ui/icon";
import { Empty, Loaded } from "../ui/layout";
import { Notice } from "../ui/notice";
import { wording } from "../wording";
import { endpointUrls } from "./customers-wording";
import { EndpointPage } from "./endpoint-page";
import { EndpointsPage } from "./endpoints-page";
import { expire, type Link, link } from "./link";
import { isStopped } from "./recover";

const PAGES = { endpoints: "consumers", events: "deliveries" } as const;

export function Portal(): VNode {
  const state = useStore(link);
  return (
    <>
      <Unreachable>
        <strong>Cannot reach {state.operator ?? "the service"}.</strong>
      </Unreachable>
      {state.is === "checking" ? (
        <p class="loading">Loading…</p>
      ) : state.agent ? (
        <Opened key={state.token} link={state} agent={state.agent} />
      ) : (
        <Closed link={state} />
      )}
    </>
  );
}

function Closed({ link: { is, operator } }: { link: Link }): VNode {
  const title =
    is === "expired"
      ? "This link has expired"
      : is === "foreign"
        ? "This link does not open the portal"
        : "This page opens from a link";
  const next =
    window === window.top
      ? `Get a new link from ${operator ?? "the service that sends you webhooks"}.`
      : "Reload the page to go on.";
  return (
    <main class="closed" tabIndex={-1}>
      <h1>{operator} Webhooks</h1>
      <div role="alert">
        <Empty icon={is === "expired" ? "clock" : "alert"} title={title} about={next} />
      </div>
    </main>
  );
}

function Opened({ link, agent }: { link: Link; agent: string }): VNode {
  const { is, token } = link;
  const session = useMemo(() => new Session({ token, scope: "portal" }, agent, () => expire(token)), []);
  const addressed = useStore(route).agent;
  useLayoutEffect(() => {
    if (addressed !== agent) go({ agent }, "replaceState");
  }, [addressed]);
  // Navigating closes the dialogs, except one with a secret that cannot be shown again.
  useLayoutEffect(() => {
    if (is === "expired") go({ agent }, "replaceState");
  }, [is]);
  return (
    <SessionContext.Provider value={session}>
      {is === "open" ? addressed === agent && <Pages operator={link.operator} /> : <Closed link={link} />}
      <Overlays />
    </SessionContext.Provider>
  );
}

/** All of a customer's endpoints share the room for waiting events, so one that takes none can stop the others' too. */
function Backlogs({ endpoints }: { endpoints: Consumer[] }): VNode {
  const stopped = endpoints.filter((one) => isStopped(one) && one.pending > 0 && !one.bestEffort);
  return (
    <>
      {stopped.map(({ id, pending }) => (
        <Notice key={id} tone="warn">
          {counted(pending, "event is", "events are")} waiting for{" "}
          <a href={href({ page: "endpoints", id })}>{wording.nameOf(id)}</a>, which takes none. Only so many can wait:
          after that, none of your endpoints gets new events. Start it again, or delete it.
        </Notice>
      ))}
    </>
  );
}

function Pages({ operator }: { operator?: string }): VNode {
  const session = useSession();
  const { page: named, id } = useStore(route);
  const page = named === "events" ? named : "endpoints";
  const query = useConsumers();
  const { status, code } = (query.error ?? {}) as Partial<RelayError>;
  const main = useRef<HTMLElement>(null);
  for (const endpoint of query.data ?? []) endpointUrls.set(endpoint.id, endpoint.url as string);

  useEffect(() => {
    const stop = session.watch();
    return () => {
      stop();
      endpointUrls.clear();
    };
  }, []);
  useEffect(() => {
    if (status === 401) session.end();
  }, [status]);
  useEffect(() => {
    document.title = `${sentence(page)} · ${operator ?? "Webhooks"}`;
    main.current?.scrollTo(0, 0);
    // A frame that has just loaded must not take the focus from the page around it.
    if (document.hasFocus()) main.current?.focus({ preventScroll: true });
  }, [page, page === "events" ? "" : id]);

  return (
    <div class="portal">
      <header>
        <span class="brand">
          {operator && <bdi>{operator}</bdi>} <span class={operator && "muted"}>Webhooks</span>
        </span>
        <nav aria-label="Pages">
          {Object.entries(PAGES).map(([name, icon]) => (
            <a key={name} href={href({ page: name })} aria-current={name === page ? "page" : undefined}>
              <Icon name={icon} />
              {sentence(name)}
            </a>
          ))}
        </nav>
      </header>
      <main ref={main} tabIndex={-1}>
        {code === "unavailable" && query.data && (
          <Notice tone="bad">The service is not answering, so what you see may be out of date.</Notice>
        )}
        <Backlogs endpoints={query.data ?? []} />
        <Loaded query={query}>
          {(endpoints) => {
            if (page === "events") return <DeliveriesPage />;
            return id ? (
              <EndpointPage key={id} id={id} endpoints={endpoints} />
            ) : (
              <EndpointsPage endpoints={endpoints} />
            );
          }}
        </Loaded>
      </main>
    </div>
  );
}
