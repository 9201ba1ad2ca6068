import type { VNode } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { safeLine } from "../../client/safe-text";
import { PUBLISHED, WAITS } from "../../protocol/limits";
import type { Delivery } from "../../protocol/schemas/deliveries";
import type { TracedDelivery } from "../../protocol/schemas/trace";
import { Body } from "../body/body";
import { Pairs } from "../body/pairs";
import { counted, sentence } from "../format";
import { useQuery } from "../state/query";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { CopyButton } from "../ui/copy";
import { Facts, Loaded } from "../ui/layout";
import { Time } from "../ui/time";
import { wording } from "../wording";
import { accountsReader } from "./account";
import { Attempts } from "./attempts";
import { ReplayButton } from "./replay";
import { Status, sourceOf, typeOf } from "./status";

interface DetailProps {
  id: string;
  close: () => void;
  actions?: (delivery: Delivery) => VNode;
}

export function DeliveryDetail({ id, close, actions }: DetailProps): VNode {
  const { client } = useSession();
  const query = useQuery(accountsReader(client, id), [client, id]);
  const pane = useRef<HTMLElement>(null);
  // When the detail covers the list it takes the focus, which would otherwise stay on a hidden element.
  useLayoutEffect(() => {
    const list = pane.current?.previousElementSibling;
    if (list && getComputedStyle(list).visibility === "hidden") pane.current?.focus();
  }, []);
  return (
    <section class="detail" aria-label={sentence(wording.delivery)} ref={pane} tabIndex={-1}>
      <header>
        <h2>{query.data ? typeOf(query.data) : query.error ? sentence(wording.delivery) : "…"}</h2>
        {query.data && <Status of={query.data} />}
        <Button label={`Close the ${wording.delivery}`} icon="close" look="icon" onClick={close} />
      </header>
      <Loaded query={query}>{(delivery) => <Details delivery={delivery} actions={actions} />}</Loaded>
    </section>
  );
}

function Details({ delivery, actions }: { delivery: TracedDelivery } & Pick<DetailProps, "actions">): VNode {
  const { may } = useSession();
  const { id, webhook, externalId, method, path, query, headers, repeats, lastRepeatAt } = delivery;
  // Attempts come first if the delivery had failed or was retrying when it was opened, and always for a customer.
  // The order then stays fixed.
  const [hadTrouble] = useState(wording.forCustomer || delivery.status === "failed" || delivery.retrying);
  // A customer is shown what their server got, so the stored body is left out where no endpoint was sent it.
  const takers = delivery.accounts.filter(({ skipped }) => !skipped);
  const hidesBody = wording.forCustomer && takers.length > 0 && takers.every(({ sent, batch }) => sent && !batch);
  const hasPage = may("listWebhooks") && webhook !== PUBLISHED && webhook !== WAITS;
  return (
    <>
      <div class="actions">
        {may("replayDelivery") && <ReplayButton delivery={delivery} />}
        <CopyButton label="Copy id" text={id} />
        {actions?.(delivery)}
      </div>
      {wording.forCustomer ? (
        <Facts
          of={{
            Created: <Time at={delivery.receivedAt} />,
            Id: <code>{id}</code>,
            "Also known as": externalId && <code>{safeLine(externalId)}</code>,
          }}
        />
      ) : (
        <Facts
          of={{
            Received: <Time at={delivery.receivedAt} />,
            Webhook: hasPage ? <a href={href({ page: "webhooks", id: webhook })}>{webhook}</a> : sourceOf(delivery),
            Request: (path || query || method !== "POST") && (
              <code>{safeLine(`${method} ${path}${query && `?${query}`}`)}</code>
            ),
            Id: <code>{id}</code>,
            "Sender’s id": externalId && <code>{safeLine(externalId)}</code>,
            Conflicts: delivery.conflicts > 0 && (
              <>
                {counted(delivery.conflicts, "repeat")} had another body.{" "}
                {hasPage && <a href={href({ page: "webhooks", id: webhook })}>Review</a>}
              </>
            ),
            Repeats: repeats > 0 && (
              <>
                {counted(repeats, "repeat")} dropped
                {lastRepeatAt && (
                  <>
                    , the last on <Time at={lastRepeatAt} />
                  </>
                )}
              </>
            ),
          }}
        />
      )}
      {hadTrouble && <Attempts delivery={delivery} />}
      {!hidesBody && <Body id={id} size={delivery.size} type={headers["content-type"]} />}
      {!hadTrouble && <Attempts delivery={delivery} />}
      {!wording.forCustomer && (
        <section class="part" aria-label="Headers">
          <h3>Headers</h3>
          <Pairs pairs={Object.entries(headers)} />
        </section>
      )}
    </>
  );
}
