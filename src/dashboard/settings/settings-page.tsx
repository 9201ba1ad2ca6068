import type { VNode } from "preact";
import type { Agent } from "../../protocol/schemas/agents";
import { formatDuration } from "../../protocol/time";
import { count, counted, size } from "../format";
import { changeAgents } from "../state/login";
import { go } from "../state/route";
import { useSession } from "../state/session";
import { Allowed } from "../ui/allowed";
import { Button } from "../ui/button";
import { changesOf } from "../ui/changes";
import { TextField } from "../ui/fields";
import { Form } from "../ui/form";
import { Card, Page } from "../ui/layout";
import { confirmDestruction, saveUnlessWarned } from "../ui/prompts";
import { toast } from "../ui/toasts";
import { required, type Typed } from "../ui/typed";
import { LabelsCard } from "./labels";
import { addressesOf, NoticesCard } from "./notices";
import { Tokens } from "./tokens";

const MB = 1_000_000;

export function SettingsPage({ agent }: { agent: Agent }): VNode {
  const { client, login, end } = useSession();
  const remove = (): void =>
    confirmDestruction({
      title: `Delete ${agent.id}?`,
      consequence: `Its webhooks, consumers, tokens and deliveries will be gone for good, with ${counted(agent.pending, "event")} still waiting.`,
      action: "Delete agent",
      name: agent.id,
      async run() {
        await client.deleteAgent();
        if (login.scope === "admin") changeAgents((agents) => agents.filter((id) => id !== agent.id.toLowerCase()));
        else end();
        go({ agent: "" });
      },
    });
  return (
    <Page title="Settings">
      <Tokens />
      <Limits agent={agent} />
      <Notices agent={agent} />
      <LabelsCard agent={agent} />
      <Allowed to="deleteAgent">
        <Card
          title="Delete this agent"
          about="Everything that it holds is deleted with it."
          actions={<Button label="Delete agent" look="danger" onClick={remove} />}
        />
      </Allowed>
    </Page>
  );
}

function Limits({ agent }: { agent: Agent }): VNode {
  const { client, may } = useSession();
  const { maxPending, maxBytes, retentionDays } = agent.limits;
  const submit = async (typed: Typed, before: Typed): Promise<boolean> => {
    const limits = changesOf(limitsOf(before), limitsOf(typed));
    const question = { title: "Lower the limits?", action: "Lower the limits" };
    const isSaved = await saveUnlessWarned(question, (dryRun) => client.updateAgent({ limits, dryRun }));
    if (isSaved) toast("The limits are saved.");
    return isSaved;
  };
  return (
    <Card
      title="Limits"
      about="Settled deliveries make room, oldest first. When only pending ones are left, senders get 502 and try again."
    >
      <Form action="Save limits" submit={submit} readOnly={!may("updateAgent")}>
        <div class="side-by-side">
          <TextField
            name="limits.maxPending"
            label="Pending events"
            initial={count(maxPending)}
            hint={`${count(agent.pending)} now`}
          />
          <TextField
            name="limits.maxBytes"
            label="Storage (MB)"
            initial={maxBytes / MB}
            hint={`${size(agent.bytes)} now`}
          />
          <TextField
            name="limits.retentionDays"
            label="History (days)"
            initial={retentionDays}
            hint="For settled deliveries"
          />
        </div>
      </Form>
    </Card>
  );
}

function limitsOf(typed: Typed): Agent["limits"] {
  const read = (name: string, unit?: RegExp): number =>
    required(`limits.${name}`, typed.number(`limits.${name}`, unit));
  return {
    maxPending: read("maxPending"),
    maxBytes: Math.round(read("maxBytes", /mb$/i) * MB),
    retentionDays: read("retentionDays", /d(ays?)?$/i),
  };
}

function notifyOf(typed: Typed): Agent["notify"] {
  return {
    ...addressesOf(typed),
    backlogAfterSeconds: typed.seconds("notify.backlogAfterSeconds") ?? null,
  };
}

function Notices({ agent }: { agent: Agent }): VNode {
  const { client, may } = useSession();
  const { backlogAfterSeconds } = agent.notify;
  return (
    <NoticesCard
      title="Notices"
      about="Where the relay tells you of a failing endpoint, refused requests or a full mailbox."
      notify={agent.notify}
      readOnly={!may("updateAgent")}
      save={(typed, before) => client.updateAgent({ notify: changesOf(notifyOf(before), notifyOf(typed)) })}
      sendTest={() => client.testNotice()}
    >
      <TextField
        name="notify.backlogAfterSeconds"
        label="Also when an event has waited"
        initial={backlogAfterSeconds && formatDuration(backlogAfterSeconds * 1000)}
        placeholder="1d"
        hint="Such as 15m"
      />
    </NoticesCard>
  );
}
