import type { VNode } from "preact";
import type { Consumer } from "../../protocol/schemas/consumers";
import { askToBackfill } from "../deliveries/backfill";
import { counted, duration, sentence } from "../format";
import { useConsumers } from "../state/lists";
import { refreshNow } from "../state/pulse";
import { RELAY_URL } from "../state/relay";
import { go, href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { Copyable } from "../ui/copy";
import { closeDialog, openDialog } from "../ui/dialog";
import { Card, Facts, Loaded, Missing, Page } from "../ui/layout";
import { Notice } from "../ui/notice";
import { askToRotate, confirmDestruction } from "../ui/prompts";
import { Time } from "../ui/time";
import { toast } from "../ui/toasts";
import type { Typed } from "../ui/typed";
import { ConsumerForm, ORDERS } from "./consumer-form";
import { ConsumerState, isFailing, SendEvents, troubleOf } from "./consumer-state";
import { filterTexts, settingsOf } from "./settings";
import { Timeline } from "./timeline";

export function ConsumerPage({ id }: { id: string }): VNode {
  return (
    <Loaded query={useConsumers()}>
      {(consumers) => {
        const found = consumers.find((each) => each.id === id);
        return found ? <Details consumer={found} /> : <Missing kind="consumer" id={id} page="consumers" />;
      }}
    </Loaded>
  );
}

function Details({ consumer }: { consumer: Consumer }): VNode {
  const { client, agent } = useSession();
  const { id, kind, pending, policy } = consumer;
  const update = async (typed: Typed): Promise<void> => {
    const { changed } = await client.updateConsumer({ id, ...settingsOf(typed, kind, consumer) });
    closeDialog();
    toast(changed.length > 0 ? "Saved." : "Nothing changed.");
  };
  const edit = (): void =>
    openDialog(`Edit ${id}`, <ConsumerForm kind={kind} consumer={consumer} save={update} />, "wide");
  const regenerate = (): void =>
    askToRotate({
      title: `Regenerate the secret of ${id}`,
      action: "Regenerate",
      secretHint: "Leave it empty for a random one.",
      overlapHint: "Requests carry both signatures until then. 0 ends the old one at once.",
      rotate: (input) => client.rotateConsumer({ id, ...input }),
    });
  const remove = (): void =>
    confirmDestruction({
      title: `Delete ${id}?`,
      consequence: `Its backlog of ${counted(pending, "event")} and its attempts will be gone. The deliveries stay.`,
      action: "Delete consumer",
      run: () => client.deleteConsumer({ id }).then(() => go({ page: "consumers" })),
    });

  const retry = async (): Promise<void> => {
    await client.retryConsumer({ id });
    refreshNow();
    toast(consumer.enabled ? "Its waiting retries go now." : "Its waiting retries go when you switch Send events on.");
  };

  const actions = (
    <>
      <SendEvents consumer={consumer} />
      <a class="button" href={href({ page: "deliveries", query: { consumer: id } })}>
        Deliveries
      </a>
      {pending > 0 && <Button label="Retry now" onClick={retry} />}
      <Button label="Replay failed" icon="replay" onClick={() => askToBackfill({ consumer: id, status: "failed" })} />
    </>
  );
  const changes = (
    <>
      <Button label="Edit" onClick={edit} />
      {kind === "http" && <Button label="Regenerate secret" onClick={regenerate} />}
      <Button label="Delete" look="danger" onClick={remove} />
    </>
  );
  return (
    <Page title={id} under="consumers" actions={actions}>
      <Trouble consumer={consumer} />
      <Card title="Settings" actions={changes}>
        <ConsumerFacts consumer={consumer} />
      </Card>
      <Card title="Retry policy" about={typeof policy === "string" ? `The ${sentence(policy)} preset` : "Custom"}>
        <Timeline policy={consumer.effectivePolicy} />
      </Card>
      {kind === "socket" && (
        <Card
          title="Connect a listener"
          about="With a token from Settings in HOOKHOLD_TOKEN, this forwards each event to a local port."
        >
          <Copyable
            name="command"
            text={`hookhold listen --url ${RELAY_URL} --agent ${agent} --consumer ${id} --forward localhost:3000`}
          />
        </Card>
      )}
    </Page>
  );
}

function Trouble({ consumer }: { consumer: Consumer }): VNode | null {
  const { client } = useSession();
  const { id, state, autoDisabledReason, warning, health, retriesHeld } = consumer;
  if (autoDisabledReason) {
    return (
      <Notice tone="bad">
        <strong>Disabled automatically.</strong> {troubleOf(consumer)}
        <p>New events are kept. Put the endpoint right, then switch Send events on.</p>
      </Notice>
    );
  }
  if (state === "verification_failed") {
    return (
      <Notice tone="bad">
        <strong>The URL failed its challenge.</strong> {troubleOf(consumer)}
        <p>
          <Button label="Verify again" onClick={() => client.updateConsumer({ id, enabled: true }).then(refreshNow)} />
        </p>
      </Notice>
    );
  }
  if (state === "disabled")
    return <Notice tone="warn">Events are kept, and go out when you switch Send events on.</Notice>;
  if (isFailing(consumer)) {
    return (
      <Notice tone="bad">
        <strong>
          Failing
          {health.failingSince && (
            <>
              {" "}
              since <Time at={health.failingSince} />
            </>
          )}
          .
        </strong>{" "}
        {troubleOf(consumer)}
        {retriesHeld && <p>Its retries wait, and go one at a time until one succeeds. New events are still tried.</p>}
        {warning && <p>{warning}</p>}
      </Notice>
    );
  }
  return warning ? <Notice tone="warn">{warning}</Notice> : null;
}

function ConsumerFacts({ consumer }: { consumer: Consumer }): VNode {
  const { id, url, sockets, pending, order, maxAgeSeconds, previousSecretUntil } = consumer;
  const { health, failed, missed, bestEffort, ephemeral, expiresAfterIdleSeconds } = consumer;
  const filter = filterTexts(consumer.filter ?? {});
  const code = (text: string | null): VNode | null => (text ? <code>{text}</code> : null);
  return (
    <Facts
      of={{
        State: <ConsumerState consumer={consumer} />,
        "Last success": health.lastSuccessAt && <Time at={health.lastSuccessAt} />,
        URL: code(url),
        Listeners: !url && (sockets > 0 ? `${sockets} connected` : "None connected"),
        Backlog: (
          <a href={href({ page: "deliveries", query: { consumer: id, status: "pending" } })}>
            {counted(pending, "event")}
          </a>
        ),
        Failed: failed > 0 && (
          <a href={href({ page: "deliveries", query: { consumer: id, status: "failed" } })}>
            {counted(failed, "event")}
          </a>
        ),
        Missed: (bestEffort || missed > 0) && counted(missed, "event"),
        "Best effort": bestEffort && (ephemeral ? "Yes, as a listener's own copy" : "Yes"),
        Expires: expiresAfterIdleSeconds && `When unread for ${duration(expiresAfterIdleSeconds * 1000)}`,
        Webhooks: code(filter.webhooks) ?? "All",
        "Event types": code(filter.eventTypes) ?? "All",
        "Only when": code(filter.match),
        "Except when": code(filter.except),
        Order: typeof order === "string" ? ORDERS[order] : <>One at a time for each {code(order.key)}</>,
        "Longest wait": maxAgeSeconds && duration(maxAgeSeconds * 1000),
        "Extra headers": code(consumer.headerNames.join(", ")),
        "Forwarding headers": consumer.forwardedHeaders === false && "Left out",
        "Also signs as": consumer.signing,
        "At once": consumer.maxConcurrency,
        "Per second": consumer.ratePerSecond,
        "Old secret": previousSecretUntil && (
          <>
            Signs until <Time at={previousSecretUntil} />
          </>
        ),
      }}
    />
  );
}
