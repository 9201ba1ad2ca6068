import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { Provider } from "../../protocol/schemas/agents";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { duration, messageOf } from "../format";
import { useProviders, useWebhooks } from "../state/lists";
import { go, href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { Copyable } from "../ui/copy";
import { closeDialog, openDialog } from "../ui/dialog";
import { Card, Facts, Loaded, Missing, Page } from "../ui/layout";
import { Notice } from "../ui/notice";
import { askToRotate, confirmDestruction, showOnce } from "../ui/prompts";
import { Switch } from "../ui/switch";
import { Time } from "../ui/time";
import { toast } from "../ui/toasts";
import { Rejections } from "./rejections";
import { TestEventForm } from "./test-event";
import { WebhookForm, type WebhookSettings } from "./webhook-form";
import { WebhookState } from "./webhook-state";

export function WebhookPage({ id }: { id: string }): VNode {
  // The webhook is taken from the list.
  // `getWebhook` returns a handshake's secret only once, and polling would use that up.
  const webhook = useWebhooks();
  const providers = useProviders();
  return (
    <Loaded query={webhook}>
      {(webhooks) => {
        const found = webhooks.find((each) => each.id === id);
        if (!found) return <Missing kind="webhook" id={id} page="webhooks" />;
        return <Loaded query={providers}>{(all) => <Details webhook={found} providers={all} />}</Loaded>;
      }}
    </Loaded>
  );
}

function Details({ webhook, providers }: { webhook: Webhook; providers: Provider[] }): VNode {
  const { client } = useSession();
  const { id, url, enabled, awaitingSecret, dedupe, toleranceSeconds, previousSecretUntil } = webhook;
  const provider = providers.find((each) => each.id === webhook.provider) as Provider;

  useEffect(() => {
    if (provider.secretFrom !== "handshake" || awaitingSecret) return;
    client.getWebhook({ id }).then(
      ({ secret }) =>
        secret && showOnce(`${provider.name} sent its secret`, { Secret: secret }, <p>{provider.secretHelp}</p>),
      (error) => toast(messageOf(error), { failed: true }),
    );
  }, [awaitingSecret]);

  const update = async (settings: WebhookSettings): Promise<void> => {
    await client.updateWebhook({ ...settings, id });
    closeDialog();
    toast("Saved.");
  };
  const edit = (): void =>
    openDialog(`Edit ${id}`, <WebhookForm providers={providers} webhook={webhook} save={update} />, "wide");
  const test = (): void => openDialog("Send a test event", <TestEventForm id={id} />);
  const rotate = (): void =>
    askToRotate({
      title: `Rotate the secret of ${id}`,
      action: "Rotate",
      secretHint: provider.secretHelp,
      overlapHint: "Both secrets verify until then. 0 ends the old one at once.",
      mustBeGiven: provider.secretFrom === "provider",
      rotate: (input) => client.rotateWebhook({ id, ...input }),
    });
  const remove = (): void =>
    confirmDestruction({
      title: `Delete ${id}?`,
      consequence: "Its URL will answer 404, and its secret and rejections will be gone. Its deliveries stay.",
      action: "Delete webhook",
      run: () => client.deleteWebhook({ id }).then(() => go({ page: "webhooks" })),
    });

  const actions = (
    <>
      <Switch label="Accept events" on={enabled} change={(on) => client.updateWebhook({ id, enabled: on })} />
      <a class="button" href={href({ page: "deliveries", query: { webhook: id } })}>
        Deliveries
      </a>
      {provider.canSign && (
        <Button label="Send test event" icon="send" look="primary" disabled={!enabled} onClick={test} />
      )}
    </>
  );
  const changes = (
    <>
      <Button label="Edit" onClick={edit} />
      {provider.secretFrom !== "none" && <Button label="Rotate secret" onClick={rotate} />}
      <Button label="Delete" look="danger" onClick={remove} />
    </>
  );
  return (
    <Page title={id} under="webhooks" actions={actions}>
      {!enabled && <Notice tone="warn">This webhook is disabled: senders get 404, and nothing is stored.</Notice>}
      {awaitingSecret && (
        <Notice tone="warn">Give {provider.name} the URL. It then sends its secret, which appears here once.</Notice>
      )}
      <Card title="Settings" actions={changes}>
        <Copyable text={url} name="URL" />
        <Facts
          of={{
            State: <WebhookState webhook={webhook} />,
            Provider: provider.name,
            Secret: provider.secretHelp,
            "Old secret": previousSecretUntil && (
              <>
                Verifies until <Time at={previousSecretUntil} />
              </>
            ),
            Repeats:
              dedupe === false ? (
                "Kept"
              ) : dedupe ? (
                <>
                  Dropped, by <code>{Object.values(dedupe)}</code>
                </>
              ) : (
                "Dropped, by the sender’s identifier"
              ),
            Tolerance: toleranceSeconds && duration(toleranceSeconds * 1000),
            "Test events": !provider.canSign && `Only ${provider.name} can sign its events, so send one from there.`,
            Created: <Time at={webhook.createdAt} />,
          }}
        />
      </Card>
      <Rejections id={id} />
    </Page>
  );
}
