import type { VNode } from "preact";
import { doubtsAbout } from "../../protocol/caveats";
import { DEFAULT_CONCURRENCY } from "../../protocol/limits";
import type { Consumer } from "../../protocol/schemas/consumers";
import { formatDuration } from "../../protocol/time";
import { SendExample } from "../catalogue/send-example";
import { ChangesCard } from "../changes/change-list";
import { ReplayFailed } from "../deliveries/backfill";
import { counted, sentence } from "../format";
import { useConsumers, useWebhooks } from "../state/lists";
import { RELAY_URL } from "../state/relay";
import { go, href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { Copyable } from "../ui/copy";
import { openDialog } from "../ui/dialog";
import { keyText } from "../ui/keys";
import { Card, Facts, Loaded, Missing, Page } from "../ui/layout";
import { Notice } from "../ui/notice";
import { saveUnlessWarned } from "../ui/prompts";
import { Time } from "../ui/time";
import { toast } from "../ui/toasts";
import type { Typed } from "../ui/typed";
import { ConsumerForm, ORDERS } from "./consumer-form";
import { ConsumerState, SendEvents } from "./consumer-state";
import { formatFacts } from "./format-fields";
import { askToDelete, RetryNow } from "./remedies";
import { OldSecrets, ReplaceSecret } from "./secret";
import { editsOf, filterTexts } from "./settings";
import { batchText, transformText } from "./shaping-fields";
import { Timeline } from "./timeline";
import { Trouble } from "./trouble";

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
  const { client, agent, may } = useSession();
  const { id, kind, retrying, failed, policy, subscribedUntil } = consumer;
  // A subscription's client chooses its filter and its secret.
  const isEndpoint = kind === "http" && !subscribedUntil;
  const update = async (typed: Typed, before: Typed): Promise<boolean> => {
    const edits = editsOf(typed, before, await client.getConsumer({ id }));
    const save = async (dryRun: boolean): Promise<Consumer> => {
      const result = await client.updateConsumer({ id, ...edits, dryRun });
      if (!dryRun) toast(result.changed.length > 0 ? "Saved." : "Nothing changed.");
      return result;
    };
    // Of all the settings, only an age limit can act on the backlog at once.
    if (edits.maxAgeSeconds) return saveUnlessWarned({ title: "Save these settings?", action: "Save anyway" }, save);
    return save(false).then(() => true);
  };
  const edit = (): void =>
    openDialog(`Edit ${id}`, <ConsumerForm kind={kind} consumer={consumer} save={update} />, "wide");
  const remove = (): Promise<void> => askToDelete(client, consumer, () => go({ page: "consumers" }));

  const actions = (
    <>
      <SendEvents consumer={consumer} />
      <a class="button" href={href({ page: "deliveries", query: { consumer: id } })}>
        Deliveries
      </a>
      {isEndpoint && may("testConsumer") && <SendExample consumer={consumer} />}
      {retrying > 0 && <RetryNow id={id} />}
      {failed > 0 && <ReplayFailed id={id} />}
    </>
  );
  const changes = may("updateConsumer") && (
    <>
      {!subscribedUntil && <Button label="Edit" onClick={edit} />}
      {isEndpoint && <ReplaceSecret id={id} verb="Regenerate" />}
      <Button label="Delete" look="danger" onClick={remove} />
    </>
  );
  return (
    <Page title={id} under="consumers" actions={actions}>
      <Trouble consumer={consumer} />
      {may("listWebhooks") && <FilterDoubts consumer={consumer} />}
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
      <ChangesCard kind="consumer" id={id} />
    </Page>
  );
}

function FilterDoubts({ consumer }: { consumer: Consumer }): VNode | null {
  const webhooks = useWebhooks("once").data?.map(({ id }) => id);
  const doubts = webhooks ? doubtsAbout(consumer.filter, webhooks) : [];
  return doubts.length > 0 ? <Notice tone="warn">{doubts.join(" ")}</Notice> : null;
}

/** The form has a line for each value, which here would read as if a field had to have them all. */
function conditionsText(fields: Record<string, unknown> | undefined, joint: "and" | "or"): string {
  return Object.entries(fields ?? {})
    .map(([path, values]) => `${path} = ${[values].flat().map(String).join(" or ")}`)
    .join(`\n${joint} `);
}

function ConsumerFacts({ consumer }: { consumer: Consumer }): VNode {
  const { id, url, sockets, pending, retrying, order, maxAgeSeconds, previousSecrets } = consumer;
  const events = (amount: number, status: string, more: string = ""): VNode => (
    <a href={href({ page: "deliveries", query: { consumer: id, status } })}>{counted(amount, "event") + more}</a>
  );
  const { health, failed, missed, bestEffort, ephemeral, expiresAfterIdleSeconds, subscribedUntil } = consumer;
  const filter = filterTexts(consumer.filter ?? {});
  const code = (text: string | null): VNode | null => (text ? <code>{text}</code> : null);
  return (
    <Facts
      of={{
        State: <ConsumerState consumer={consumer} />,
        "Last success": health.lastSuccessAt && <Time at={health.lastSuccessAt} />,
        Subscription: subscribedUntil && (
          <>
            An MCP client made it. It ends on <Time at={subscribedUntil} />, unless the client renews it
          </>
        ),
        URL: code(url),
        Contact: consumer.notifyEmail && `${consumer.notifyEmail}, for when the relay disables it`,
        Listeners: !url && (sockets > 0 ? `${sockets} connected` : "None connected"),
        Backlog: events(pending, "pending"),
        Retrying: retrying > 0 && events(retrying, "retrying", " of the backlog"),
        Snoozed: consumer.snoozed > 0 && events(consumer.snoozed, "snoozed", " of the backlog"),
        Failed: failed > 0 && events(failed, "failed"),
        Missed: (bestEffort || missed > 0) && counted(missed, "event"),
        "Best effort": bestEffort && (ephemeral && !subscribedUntil ? "Yes, as a listener's own copy" : "Yes"),
        Standby: consumer.standby && "It has never been read, so it is best-effort until a listener connects",
        Expires: expiresAfterIdleSeconds && `When unread for ${formatDuration(expiresAfterIdleSeconds * 1000)}`,
        Webhooks: code(filter.webhooks) ?? "All",
        "Event types": code(filter.eventTypes) ?? "All",
        "Only when": code(conditionsText(consumer.filter?.match, "and")),
        "Except when": code(conditionsText(consumer.filter?.except, "or")),
        Where: code(filter.where),
        Transform: consumer.transform && code(transformText(consumer.transform)),
        Batches: consumer.batch && batchText(consumer.batch),
        Order:
          !consumer.batch &&
          (typeof order === "string" ? ORDERS[order] : <>One at a time for each {code(keyText(order.key))}</>),
        "Longest wait": maxAgeSeconds && formatDuration(maxAgeSeconds * 1000),
        "Extra headers": code(consumer.headerNames.join(", ")),
        Portal: consumer.portal && "The customer can see and change it",
        "Forwarding headers": consumer.forwardedHeaders === false && "Left out",
        ...formatFacts({ ...consumer, headerNames: consumer.renamedHeaders }),
        "At once": url && (consumer.maxConcurrency ?? DEFAULT_CONCURRENCY),
        "Per second": consumer.ratePerSecond,
        "Old secret": previousSecrets.length > 0 && <OldSecrets consumer={consumer} />,
      }}
    />
  );
}
