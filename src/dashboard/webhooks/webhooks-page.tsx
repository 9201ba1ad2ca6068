import type { VNode } from "preact";
import { useProviders, useWebhooks } from "../state/lists";
import { useQuery } from "../state/query";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Copyable } from "../ui/copy";
import { Empty, Loaded, Page } from "../ui/layout";
import { NewWebhookButton } from "./new-webhook";
import { LastRejection } from "./rejections";
import { WebhookState } from "./webhook-state";

/** Only this many webhooks show their latest rejection, since each costs a request. */
const MAX_CHECKED: number = 30;

export function WebhooksPage(): VNode {
  const query = useWebhooks();
  const { client } = useSession();
  const rejected = useQuery(() => client.getStats({ since: "now" }), [client]).data?.totals.rejected ?? 0;
  const providers = useProviders().data;
  return (
    <Page title="Webhooks" about="The public URLs that senders post to." actions={<NewWebhookButton />}>
      <Loaded query={query}>
        {(webhooks) => (
          <div class="card">
            {webhooks.length === 0 && (
              <Empty
                icon="webhooks"
                title="No webhooks yet"
                about="Create one to get a URL that you can give to a sender."
              />
            )}
            <ul class="items">
              {webhooks.map((webhook, index) => (
                <li key={webhook.id} class="webhook">
                  <div>
                    <a href={href({ page: "webhooks", id: webhook.id })}>{webhook.id}</a>
                    <p>{providers?.find(({ id }) => id === webhook.provider)?.name ?? webhook.provider}</p>
                    {rejected > 0 && index < MAX_CHECKED && <LastRejection id={webhook.id} rejected={rejected} />}
                  </div>
                  <Copyable text={webhook.url} name={`the URL of ${webhook.id}`} />
                  <WebhookState webhook={webhook} />
                </li>
              ))}
            </ul>
          </div>
        )}
      </Loaded>
    </Page>
  );
}
