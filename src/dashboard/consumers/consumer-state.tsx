import type { VNode } from "preact";
import { safeLine } from "../../client/safe-text";
import type { Consumer } from "../../protocol/schemas/consumers";
import { useSession } from "../state/session";
import { Badge, type Tone } from "../ui/layout";
import { Switch } from "../ui/switch";

const STATES: Record<Consumer["state"], [Tone, string]> = {
  pending: ["warn", "Pending"],
  connected: ["good", "Connected"],
  verification_failed: ["bad", "Failed to verify"],
  disabled: ["idle", "Disabled"],
};

export function ConsumerState({ consumer }: { consumer: Consumer }): VNode {
  if (consumer.autoDisabledReason) return <Badge tone="bad">Auto-disabled</Badge>;
  if (isFailing(consumer)) return <Badge tone="bad">Failing</Badge>;
  const [tone, name] = STATES[consumer.state];
  return <Badge tone={tone}>{name}</Badge>;
}

/** A consumer that is disabled or unverified gets no attempts, so its state says more than its health. */
export function isFailing({ state, health }: Consumer): boolean {
  return health.status === "failing" && state !== "disabled" && state !== "verification_failed";
}

/** Why it was disabled, was not verified or is failing, without the code that a reason starts with. */
export function troubleOf(consumer: Consumer): string | null {
  const { autoDisabledReason, verificationError, health } = consumer;
  const failure = health.lastError ?? (health.lastStatusCode ? `it answered ${health.lastStatusCode}` : null);
  const cause =
    autoDisabledReason?.replace(/^\w+: /, "") ?? verificationError ?? (isFailing(consumer) ? failure : null);
  return cause && safeLine(cause.charAt(0).toUpperCase() + cause.slice(1)).replace(/\.?$/, ".");
}

export function SendEvents({ consumer: { id, enabled } }: { consumer: Consumer }): VNode {
  const { client } = useSession();
  return (
    <Switch label="Send events" of={id} on={enabled} change={(on) => client.updateConsumer({ id, enabled: on })} />
  );
}
