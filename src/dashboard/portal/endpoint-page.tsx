import type { VNode } from "preact";
import { consumerCondition } from "../../client/condition";
import type { Consumer } from "../../protocol/schemas/consumers";
import { SendExample } from "../catalogue/send-example";
import { ConsumerState, SendEvents } from "../consumers/consumer-state";
import { OldSecrets, ReplaceSecret } from "../consumers/secret";
import { Timeline } from "../consumers/timeline";
import { Trouble } from "../consumers/trouble";
import { Backfills } from "../deliveries/backfill-progress";
import { counted } from "../format";
import { useConsumers } from "../state/lists";
import { go, href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { changesOf } from "../ui/changes";
import { openDialog } from "../ui/dialog";
import { Card, Facts, Loaded, Missing, Page } from "../ui/layout";
import { confirmDestruction } from "../ui/prompts";
import { Time } from "../ui/time";
import { toast } from "../ui/toasts";
import type { Typed } from "../ui/typed";
import { wording } from "../wording";
import { EndpointForm, settingsOf } from "./endpoint-form";
import { Guide } from "./guide";
import { link } from "./link";
import { Recover } from "./recover";

export function EndpointPage({ id, endpoints }: { id: string; endpoints: Consumer[] }): VNode {
  const endpoint = endpoints.find((one) => one.id === id);
  return endpoint ? <Details endpoint={endpoint} /> : <Unlisted id={id} />;
}

/** An endpoint that has just been made is not in the list yet, so only a fresh list can say that it is gone. */
function Unlisted({ id }: { id: string }): VNode {
  return (
    <Loaded query={useConsumers()}>
      {(all) =>
        all.some((one) => one.id === id) ? (
          <p class="loading">Loading…</p>
        ) : (
          <Missing kind="endpoint" id={id} page="endpoints" />
        )
      }
    </Loaded>
  );
}

function Details({ endpoint }: { endpoint: Consumer }): VNode {
  const { client } = useSession();
  const { id, pending } = endpoint;
  // While it is broken, the button stands in the notice that says so.
  const isBroken = ["failing", "auto_disabled"].includes(consumerCondition(endpoint));
  const recover = <Recover endpoint={endpoint} />;
  const update = async (typed: Typed, before: Typed): Promise<void> => {
    const changes = changesOf(settingsOf(before), settingsOf(typed));
    const { eventTypes, ...settings } = changes;
    const filter = "eventTypes" in changes ? { eventTypes } : undefined;
    const { changed } = await client.updateConsumer({ id, ...settings, filter });
    toast(changed.length > 0 ? "Saved." : "Nothing changed.");
  };
  const edit = (): void => openDialog("Edit the endpoint", <EndpointForm endpoint={endpoint} save={update} />, "wide");
  const remove = (): void =>
    confirmDestruction({
      title: `Delete ${wording.nameOf(id)}?`,
      consequence: `It gets no more events${pending > 0 ? `, nor the ${counted(pending, "event")} still waiting for it` : ""}. Its past attempts stay under Events.`,
      action: "Delete endpoint",
      run: () => client.deleteConsumer({ id }).then(() => go({ page: "endpoints" })),
    });
  const actions = (
    <>
      <SendEvents consumer={endpoint} />
      <SendExample consumer={endpoint} />
    </>
  );
  const remedies = (
    <>
      <a class="button" href={href({ page: "events", query: { consumer: id } })}>
        See attempts
      </a>
      {!isBroken && recover}
    </>
  );
  const changes = (
    <>
      <Button label="Edit" onClick={edit} />
      <ReplaceSecret id={id} verb="Rotate" />
      <Button label="Delete" look="danger" onClick={remove} />
    </>
  );
  return (
    <Page title={wording.nameOf(id)} under="endpoints" actions={actions}>
      <Trouble consumer={endpoint} recover={recover} />
      <Card title="Status" actions={remedies}>
        <Status endpoint={endpoint} />
        <Backfills />
      </Card>
      <Card title="Settings" actions={changes}>
        <Facts
          of={{
            URL: <code>{endpoint.url}</code>,
            "Event types": endpoint.filter?.eventTypes?.length ? (
              <code>{endpoint.filter.eventTypes.join(", ")}</code>
            ) : (
              "All"
            ),
            "Your email": link.value.canEmail && (endpoint.notifyEmail ?? "None"),
            "Old secret": endpoint.previousSecrets.length > 0 && <OldSecrets consumer={endpoint} />,
          }}
        />
      </Card>
      <Card title="What your server must do">
        <Guide endpoint={endpoint} />
      </Card>
      <Card title="Retries">
        <Timeline policy={endpoint.effectivePolicy} />
      </Card>
    </Page>
  );
}

function Status({ endpoint }: { endpoint: Consumer }): VNode {
  const { id, health, pending, retrying, failed, missed } = endpoint;
  const events = (amount: number, status: string, more: string = ""): VNode | string =>
    amount > 0 ? (
      <a href={href({ page: "events", query: { consumer: id, status } })}>{counted(amount, "event") + more}</a>
    ) : (
      "None"
    );
  return (
    <Facts
      of={{
        State: <ConsumerState consumer={endpoint} />,
        "Last success": health.lastSuccessAt ? <Time at={health.lastSuccessAt} /> : "None yet",
        Waiting: events(pending, "pending"),
        Retrying: retrying > 0 && events(retrying, "retrying", " of those waiting"),
        Failed: events(failed, "failed"),
        Missed: missed > 0 && counted(missed, "event"),
      }}
    />
  );
}
