// The admin's view of the whole relay. It reads the directory, and so wakes no mailbox.
import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { withoutCommands } from "../../protocol/advice";
import type { Output } from "../../protocol/operations";
import type { Relay } from "../../protocol/schemas/relay";
import { count, counted } from "../format";
import { addressesOf, NoticeAddresses, TestNotice } from "../settings/notice-addresses";
import { useQuery } from "../state/query";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { changesOf } from "../ui/changes";
import { Form } from "../ui/form";
import { Icon } from "../ui/icon";
import { Card, Loaded, Page } from "../ui/layout";
import { Notice } from "../ui/notice";
import { Time } from "../ui/time";
import { toast } from "../ui/toasts";
import type { Typed } from "../ui/typed";
import { EventTypes } from "./event-types";

const PER_PAGE = 25;

export function RelayPage({ relay }: { relay: Relay }): VNode {
  return (
    <Page title="Relay" about="What belongs to all agents together.">
      {relay.warning && <Notice tone="warn">{withoutCommands(relay.warning)}</Notice>}
      <Unhealthy relay={relay} />
      <Notices relay={relay} />
      <EventTypes />
    </Page>
  );
}

function Unhealthy({ relay: { agents, unhealthy } }: { relay: Relay }): VNode {
  const { client } = useSession();
  const [cursors, setCursors] = useState<string[]>([]);
  const cursor = cursors.at(-1);
  const query = useQuery(() => client.listAgents({ unhealthy: true, limit: PER_PAGE, cursor }), [client, cursor]);
  const next = query.data?.next;
  const paging = (
    <>
      {cursor && <Button label="Previous" onClick={() => setCursors(cursors.slice(0, -1))} />}
      {next && <Button label="Next" onClick={() => setCursors([...cursors, next])} />}
    </>
  );
  const about = `${unhealthy > 0 ? count(unhealthy) : "None"} of ${counted(agents, "agent")}, as each last reported.`;
  return (
    <Card title="Agents that need attention" about={about} actions={paging}>
      <Loaded query={query}>
        {({ data }) => (
          <ul class="items">
            {data.map((agent) => (
              <Report key={agent.id} agent={agent} />
            ))}
          </ul>
        )}
      </Loaded>
    </Card>
  );
}

function Report({ agent }: { agent: Output<"listAgents">["data"][number] }): VNode {
  const { id, failing, warning, pending, failed, reportedAt } = agent;
  const broken = Object.entries(failing ?? {}).flatMap(([kind, ids]) =>
    ids.length > 0 ? `Failing ${kind}: ${ids.join(", ")}.` : [],
  );
  return (
    <li class={`attention ${broken.length > 0 ? "bad" : "warn"}`}>
      <Icon name="alert" />
      <div>
        <a href={href({ agent: id, page: "overview" })}>{id}</a>
        <p>{[...broken, withoutCommands(warning ?? "")].join(" ")}</p>
      </div>
      {reportedAt && (
        <span class="actions muted">
          <span>
            {count(pending ?? 0)} waiting, {count(failed ?? 0)} failed, on <Time at={reportedAt} />
          </span>
        </span>
      )}
    </li>
  );
}

function Notices({ relay: { notify } }: { relay: Relay }): VNode {
  const { client } = useSession();
  const submit = async (typed: Typed, before: Typed): Promise<void> => {
    await client.updateRelay({ notify: changesOf(addressesOf(before), addressesOf(typed)) });
    toast("The notices are saved.");
  };
  return (
    <Card
      title="Notices about all agents"
      about="Where the relay tells you which agents have begun to need attention."
      actions={<TestNotice notify={notify} send={() => client.testRelayNotice()} />}
    >
      <Form action="Save notices" submit={submit}>
        <div class="side-by-side">
          <NoticeAddresses notify={notify} />
        </div>
      </Form>
    </Card>
  );
}
