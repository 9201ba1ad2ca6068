// What needs the owner's attention, worst first: each item with its cause, and a button that deals with it.

import type { ComponentChildren, VNode } from "preact";
import { consumerCondition, webhookCondition } from "../../client/condition";
import { withoutCommands } from "../../protocol/advice";
import { doubtsAboutDedupe, limitsOnWaiting } from "../../protocol/caveats";
import type { Agent } from "../../protocol/schemas/agents";
import type { Consumer } from "../../protocol/schemas/consumers";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { troubleOf } from "../consumers/consumer-state";
import { Enable, RetryNow } from "../consumers/remedies";
import { ReplayFailed } from "../deliveries/backfill";
import { counted } from "../format";
import { href, type Route } from "../state/route";
import { useSession } from "../state/session";
import { Icon } from "../ui/icon";
import { Card } from "../ui/layout";
import { SenderRemedy, troublesOf } from "../webhooks/catch-up";
import { doubtAboutReply, LastRejection } from "../webhooks/webhook-state";

interface Item {
  tone: "bad" | "warn";
  title: string;
  to: Partial<Route>;
  cause: ComponentChildren;
  remedy: ComponentChildren;
}

interface AttentionProps {
  agent: Agent;
  consumers: Consumer[];
  webhooks: Webhook[];
}

export function Attention({ agent, consumers, webhooks }: AttentionProps): VNode | null {
  const { may } = useSession();
  const items = [
    ...agentItems(agent),
    ...webhooks.flatMap(webhookItems),
    ...webhooks.flatMap(senderItems),
    ...webhooks.flatMap(dedupeItems),
    ...webhooks.flatMap((webhook) => replyItems(webhook, consumers)),
    ...consumers.flatMap(consumerItems),
  ].sort((a, b) => a.tone.localeCompare(b.tone));
  if (items.length === 0) return null;
  return (
    <Card title="Needs attention">
      <ul class="items">
        {items.map(({ tone, title, to, cause, remedy }) => (
          <li key={title} class={`attention ${tone}`}>
            <Icon name="alert" />
            <div>
              <a href={href(to)}>{title}</a>
              <p>{cause}</p>
            </div>
            <div class="actions">{may("updateAgent") && remedy}</div>
          </li>
        ))}
      </ul>
    </Card>
  );
}

function linkButton(label: string, to: Partial<Route>): VNode {
  return (
    <a class="button" href={href(to)}>
      {label}
    </a>
  );
}

function agentItems({ warning, fault, noticeError }: Agent): Item[] {
  if (!warning) return [];
  const to = { page: "settings" };
  const title = fault
    ? "The relay met a fault"
    : noticeError
      ? "Notices do not get through"
      : "The agent has a warning";
  return [
    {
      tone: fault ? "bad" : "warn",
      title,
      to,
      cause: withoutCommands(warning),
      remedy: linkButton("Open settings", to),
    },
  ];
}

function webhookItems(webhook: Webhook): Item[] {
  const { id, health } = webhook;
  const to = { page: "webhooks", id };
  const condition = webhookCondition(webhook);
  if (condition === "rejecting") {
    const cause =
      health.lastError === "secret_unreadable" ? (
        "Its secret cannot be decrypted."
      ) : (
        <LastRejection webhook={webhook} />
      );
    return [
      {
        tone: "bad",
        title: `The webhook ${id} refuses its sender`,
        to,
        cause,
        remedy: linkButton("Mend and recover", to),
      },
    ];
  }
  if (condition !== "awaiting_secret") return [];
  const tone = health.status === "failing" ? "bad" : "warn";
  const cause = "Its events are refused until it has the secret that its provider makes.";
  return [{ tone, title: `The webhook ${id} has no secret yet`, to, cause, remedy: linkButton("Set the secret", to) }];
}

function senderItems(webhook: Webhook): Item[] {
  return troublesOf(webhook).map(({ kind, title, text }) => ({
    tone: kind === "gaps" ? "warn" : "bad",
    title: `The webhook ${webhook.id} ${title}`,
    to: { page: "webhooks", id: webhook.id },
    cause: text,
    remedy: <SenderRemedy webhook={webhook} kind={kind} />,
  }));
}

function dedupeItems(webhook: Webhook): Item[] {
  const cause = withoutCommands(doubtsAboutDedupe(webhook).join(" "));
  const to = { page: "webhooks", id: webhook.id };
  const title = `The webhook ${webhook.id} may not tell its events apart`;
  return cause ? [{ tone: "warn", title, to, cause, remedy: linkButton("Review", to) }] : [];
}

function replyItems(webhook: Webhook, consumers: Consumer[]): Item[] {
  const cause = doubtAboutReply(webhook, consumers);
  const to = { page: "webhooks", id: webhook.id };
  const title = `The webhook ${webhook.id} has nobody to reply`;
  return cause ? [{ tone: "warn", title, to, cause, remedy: linkButton("Review", to) }] : [];
}

function consumerItems(consumer: Consumer): Item[] {
  const { id, retrying, failed, bestEffort, ephemeral } = consumer;
  const pending = consumer.pending - consumer.snoozed;
  if (ephemeral) return [];
  const to = { page: "consumers", id };
  const item = (
    tone: Item["tone"],
    title: string,
    cause: (string | null | false)[],
    remedy: ComponentChildren,
  ): Item[] => [{ tone, title, to, cause: cause.filter(Boolean).join(" "), remedy }];
  const waiting = pending > 0 && `${counted(pending, "event is", "events are")} waiting.`;
  const lost = failed > 0 && `${counted(failed, "event has", "events have")} failed for good.`;
  const replay = failed > 0 && <ReplayFailed id={id} />;
  const trouble = troubleOf(consumer);
  const condition = consumerCondition(consumer);

  if (condition === "auto_disabled") {
    return item("bad", `${id} was disabled automatically`, [trouble, waiting, lost], <Enable id={id} label="Enable" />);
  }
  if (condition === "verification_failed") {
    return item("bad", `${id} failed its challenge`, [trouble, waiting], <Enable id={id} label="Verify again" />);
  }
  if (condition === "failing") {
    const again = retrying > 0 && `${counted(retrying, "event is", "events are")} retrying.`;
    const remedy = (
      <>
        {retrying > 0 && <RetryNow id={id} />}
        {replay || (retrying === 0 && linkButton("See the cause", to))}
      </>
    );
    return item("bad", `${id} is failing`, [trouble, again, lost], remedy);
  }
  const failures = lost ? item("bad", `${id} has failed events`, [lost], replay) : [];
  if (!waiting || bestEffort || consumer.standby) return failures;
  const cause = [waiting, ...limitsOnWaiting(consumer)];
  if (condition === "disabled")
    return [...failures, ...item("warn", `${id} is paused`, cause, <Enable id={id} label="Enable" />)];
  if (condition !== "offline") return failures;
  return [...failures, ...item("warn", `Nothing is reading ${id}`, cause, linkButton("Connect a listener", to))];
}
