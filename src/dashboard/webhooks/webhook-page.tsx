import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import { withoutCommands } from "../../protocol/advice";
import { doubtsAboutDedupe } from "../../protocol/caveats";
import { DEFAULT_REPLY_WAIT_MS } from "../../protocol/limits";
import type { Provider } from "../../protocol/schemas/agents";
import type { Key } from "../../protocol/schemas/common";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { formatDuration } from "../../protocol/time";
import { ChangesCard } from "../changes/change-list";
import { messageOf } from "../format";
import { useConsumers, useProviders, useWebhooks } from "../state/lists";
import { go, href } from "../state/route";
import { useSession } from "../state/session";
import { Allowed } from "../ui/allowed";
import { Button } from "../ui/button";
import { Copyable } from "../ui/copy";
import { openDialog } from "../ui/dialog";
import { keyText } from "../ui/keys";
import { Card, Facts, Loaded, Missing, Page } from "../ui/layout";
import { Notice } from "../ui/notice";
import { confirmDestruction, saveUnlessWarned, showOnce } from "../ui/prompts";
import { askToRotate, Overlaps } from "../ui/rotation";
import { Switch } from "../ui/switch";
import { Time } from "../ui/time";
import { toast } from "../ui/toasts";
import { SenderCard, SenderNotices } from "./catch-up";
import { Rejections } from "./rejections";
import { TestEventForm } from "./test-event";
import { WebhookForm, type WebhookSettings } from "./webhook-form";
import { doubtAboutReply, LastRejection, WebhookState } from "./webhook-state";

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

type Rotation = Omit<Parameters<typeof askToRotate>[0], "title" | "rotate">;

function rotationOf({ name, secretFrom, secretHelp }: Provider): Rotation {
  if (secretFrom === "none") {
    const about = "The webhook gets a new URL, which you must give to the sender.";
    return { action: "Replace", of: "URL", chosenBy: "nobody", about, overlapHint: "Both URLs work until then." };
  }
  const shared = { action: "Rotate", of: "secret", overlapHint: "Both secrets verify until then." } as const;
  if (secretFrom !== "handshake")
    return { ...shared, chosenBy: secretFrom === "owner" ? "owner" : "sender", about: secretHelp };
  return {
    ...shared,
    chosenBy: "nobody",
    about: `The webhook then waits for a new secret. Register its URL with ${name} again.`,
  };
}

function Details({ webhook, providers }: { webhook: Webhook; providers: Provider[] }): VNode {
  const { client, may } = useSession();
  const { id, url, enabled, awaitingSecret, dedupe, toleranceSeconds, previousSecrets } = webhook;
  const { health, lastVerifiedAt, lastRejectedAt, reply } = webhook;
  const provider = providers.find((each) => each.id === webhook.provider) as Provider;
  const consumers = useConsumers().data;
  const noReplies = consumers && doubtAboutReply(webhook, consumers);

  useEffect(() => {
    if (provider.secretFrom !== "handshake" || awaitingSecret || !may("updateWebhook")) return;
    client.getWebhook({ id }).then(
      ({ secret }) =>
        secret && showOnce(`${provider.name} sent its secret`, { Secret: secret }, <p>{provider.secretHelp}</p>),
      (error) => toast(messageOf(error), { failed: true }),
    );
  }, [awaitingSecret]);

  const update = (settings: WebhookSettings): Promise<boolean> =>
    saveUnlessWarned({ title: "Save these settings?", action: "Save anyway" }, async (dryRun) => {
      const result = await client.updateWebhook({ ...settings, id, dryRun });
      if (!dryRun) toast(result.changed.length > 0 ? "Saved." : "Nothing changed.");
      if (result.secret) showOnce("Give these to the sender", { URL: result.url, Secret: result.secret });
      return result;
    });
  const rotation = rotationOf(provider);
  const edit = (): void =>
    openDialog(`Edit ${id}`, <WebhookForm providers={providers} webhook={webhook} save={update} />, "wide");
  const test = (): void => openDialog("Send a test event", <TestEventForm id={id} />);
  const rotate = (): void =>
    askToRotate({
      ...rotation,
      ...(webhook.source && {
        about: `This changes it only here. To change it at ${provider.name} too, run “hookhold webhooks rotate ${id}” instead.`,
      }),
      title: `${rotation.action} the ${rotation.of} of ${id}`,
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
      <Allowed to="updateWebhook">
        <Switch label="Accept events" on={enabled} change={(on) => client.updateWebhook({ id, enabled: on })} />
      </Allowed>
      <a class="button" href={href({ page: "deliveries", query: { webhook: id } })}>
        Deliveries
      </a>
      {provider.canSign && may("signSample") && (
        <Button label="Send test event" icon="send" look="primary" disabled={!enabled} onClick={test} />
      )}
    </>
  );
  const changes = may("updateWebhook") && (
    <>
      <Button label="Edit" onClick={edit} />
      <Button label={`${rotation.action} ${rotation.of}`} onClick={rotate} />
      <Button label="Delete" look="danger" onClick={remove} />
    </>
  );
  return (
    <Page title={id} under="webhooks" actions={actions}>
      {!enabled && <Notice tone="warn">This webhook is disabled: senders get 404, and nothing is stored.</Notice>}
      {awaitingSecret && provider.secretFrom === "handshake" && (
        <Notice tone="warn">Give {provider.name} the URL. It then sends its secret, which appears here once.</Notice>
      )}
      {awaitingSecret && provider.secretFrom !== "handshake" && (
        <Notice tone="warn">
          Its events are refused until you paste the secret from {provider.name}.
          <Allowed to="updateWebhook">
            <p>
              <Button label="Set the secret" onClick={edit} />
            </p>
          </Allowed>
        </Notice>
      )}
      {enabled && health.status === "failing" && (
        <Notice tone="bad">
          {health.lastError === "secret_unreadable" ? (
            "Its secret cannot be decrypted, so its senders get 502. Put the relay's ENCRYPTION_KEY back, or set the secret again."
          ) : (
            <>
              <LastRejection webhook={webhook} /> No real request has verified since. See Rejections, below.
            </>
          )}
        </Notice>
      )}
      {doubtsAboutDedupe(webhook).map((doubt) => (
        <Notice key={doubt} tone="warn">
          {withoutCommands(doubt)}
        </Notice>
      ))}
      {noReplies && <Notice tone="warn">{noReplies}</Notice>}
      <SenderNotices webhook={webhook} />
      <Card title="Settings" actions={changes}>
        <Copyable text={url} name="URL" />
        <Facts
          of={{
            State: <WebhookState webhook={webhook} />,
            "Last verified": lastVerifiedAt ? <Time at={lastVerifiedAt} /> : "None recorded. Test events do not count",
            "Last rejected": lastRejectedAt && <Time at={lastRejectedAt} />,
            Provider: provider.name,
            Secret: provider.secretHelp,
            [`Old ${rotation.of}`]: previousSecrets.length > 0 && (
              <Overlaps
                ends={previousSecrets}
                verb={rotation.of === "URL" ? "Works" : "Verifies"}
                consequence={`A sender that still has an old ${rotation.of} will be refused from now on.`}
                call="endWebhookOverlap"
                end={() => client.endWebhookOverlap({ id })}
              />
            ),
            Repeats:
              dedupe === false ? (
                "Kept"
              ) : dedupe ? (
                <>
                  Dropped, by{" "}
                  {"body" in dedupe ? "the body’s bytes" : <code>{keyText(Object.values(dedupe)[0] as Key)}</code>}
                </>
              ) : (
                "Dropped, by the sender’s identifier"
              ),
            Methods: webhook.methods?.join(", "),
            "Pages that may send": webhook.cors?.join(", "),
            Reply:
              reply &&
              (noReplies
                ? `None, as ${reply.consumer} does not exist`
                : `From ${reply.consumer}, within ${formatDuration(reply.waitMs ?? DEFAULT_REPLY_WAIT_MS)}`),
            Tolerance: toleranceSeconds && formatDuration(toleranceSeconds * 1000),
            "Test events": !provider.canSign && `Only ${provider.name} can sign its events, so send one from there.`,
            Created: <Time at={webhook.createdAt} />,
          }}
        />
      </Card>
      <SenderCard webhook={webhook} />
      <Rejections id={id} />
      <ChangesCard kind="webhook" id={id} />
    </Page>
  );
}
