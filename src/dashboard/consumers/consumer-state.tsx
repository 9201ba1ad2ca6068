import type { VNode } from "preact";
import { type ConsumerCondition, consumerCondition } from "../../client/condition";
import { safeLine } from "../../client/safe-text";
import type { Consumer } from "../../protocol/schemas/consumers";
import { useSession } from "../state/session";
import { Badge, type Tone } from "../ui/layout";
import { Switch } from "../ui/switch";
import { wording } from "../wording";

const CONDITIONS: Record<ConsumerCondition, [Tone, string]> = {
  connected: ["good", "Connected"],
  untried: ["idle", "Not tried yet"],
  offline: ["idle", "Offline"],
  verifying: ["warn", "Verifying"],
  verification_failed: ["bad", "Failed to verify"],
  failing: ["bad", "Failing"],
  auto_disabled: ["bad", "Auto-disabled"],
  disabled: ["idle", "Disabled"],
};

export function ConsumerState({ consumer }: { consumer: Consumer }): VNode {
  const [tone, name] = CONDITIONS[consumerCondition(consumer)];
  return <Badge tone={tone}>{name}</Badge>;
}

/** Why it was disabled, was not verified or is failing, without the code that a reason starts with. */
export function troubleOf(consumer: Consumer): string | null {
  const { autoDisabledReason, verificationError, health } = consumer;
  const failure = consumerCondition(consumer) === "failing" ? health.lastError : null;
  const cause = autoDisabledReason?.replace(/^\w+: /, "") ?? verificationError ?? failure;
  // The rule that disabled it counts failures, and does not say what they were.
  const lastError = autoDisabledReason && !autoDisabledReason.startsWith("gone:") && health.lastError;
  return (
    cause && (lastError ? `${asSentence(cause)} ${asSentence(`the last error: ${lastError}`)}` : asSentence(cause))
  );
}

function asSentence(text: string): string {
  return safeLine(wording.fromRelay(text.charAt(0).toUpperCase() + text.slice(1))).replace(/\.?$/, ".");
}

export function SendEvents({ consumer: { id, enabled } }: { consumer: Consumer }): VNode | null {
  const { client, may } = useSession();
  if (!may("updateConsumer")) return null;
  return (
    <Switch
      label="Send events"
      of={wording.nameOf(id)}
      on={enabled}
      change={(on) => client.updateConsumer({ id, enabled: on })}
    />
  );
}
