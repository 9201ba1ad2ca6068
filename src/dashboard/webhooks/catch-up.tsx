// Getting back the events that never arrived: the card on a webhook's page, and the buttons that Overview shares.
import type { VNode } from "preact";
import { withoutCommands } from "../../protocol/advice";
import type { Webhook } from "../../protocol/schemas/webhooks";
import { type SenderFacts, type SenderTrouble, senderFacts, troublesWithSender } from "../../protocol/senders";
import { count, dayAndClock } from "../format";
import { refreshNow } from "../state/pulse";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { Copyable } from "../ui/copy";
import { openDialog } from "../ui/dialog";
import { Form } from "../ui/form";
import { Card, Facts } from "../ui/layout";
import { Notice } from "../ui/notice";
import { confirmDestruction } from "../ui/prompts";
import { Time } from "../ui/time";
import { toast } from "../ui/toasts";
import { required, type Typed } from "../ui/typed";
import { PlaceFields, sourceIn, TokenField } from "./source-fields";

export function troublesOf(webhook: Webhook): SenderTrouble[] {
  return troublesWithSender(webhook, dayAndClock).map((one) => ({ ...one, text: withoutCommands(one.text) }));
}

function canCatchUp({ provider, enabled, dedupe }: Webhook): boolean {
  return enabled && dedupe === null && Boolean(senderFacts(provider)?.memoryMs);
}

function TokenForm({ webhook }: { webhook: Webhook }): VNode {
  const { client } = useSession();
  const { id, provider, source } = webhook;
  const facts = senderFacts(provider) as SenderFacts;
  const submit = async (typed: Typed): Promise<void> => {
    const catchUp = { token: required("catchUp.token", typed.text("catchUp.token")) };
    const place = source ?? required("source.target", sourceIn(typed, provider, true) ?? undefined);
    const { changed } = await client.updateWebhook({ id, source: place, catchUp });
    if (changed.length === 0) await client.catchUp({ id });
    toast("The relay is catching up.");
  };
  return (
    <Form action="Store and catch up" submit={submit}>
      <p>With a token, the relay asks {facts.name} for what never arrived: now, every hour, and after an outage.</p>
      {source?.apiUrl && (
        <p>
          The token goes only to <code>{source.apiUrl}</code>.
        </p>
      )}
      {!source && <PlaceFields provider={provider} />}
      <TokenField facts={facts} />
      {source && (
        <>
          <p>Or store no token, and catch up once from the command line:</p>
          <Copyable text={`hookhold webhooks catch-up ${id}`} name="command" />
        </>
      )}
    </Form>
  );
}

function askForToken(webhook: Webhook): void {
  openDialog(`Catch up on ${webhook.id}`, <TokenForm webhook={webhook} />);
}

function CatchUpButton({ webhook }: { webhook: Webhook }): VNode | null {
  const { client } = useSession();
  const run = async (): Promise<void> => {
    if (!webhook.catchesUp) return askForToken(webhook);
    await client.catchUp({ id: webhook.id });
    toast("The relay is catching up.");
    refreshNow();
  };
  return canCatchUp(webhook) ? <Button label="Catch up" onClick={run} /> : null;
}

export function SenderRemedy({ webhook, kind }: { webhook: Webhook; kind: SenderTrouble["kind"] }): VNode | null {
  const { client, may } = useSession();
  const { id, gaps, catchesUp } = webhook;
  const dismiss = (): void =>
    confirmDestruction({
      title: `Dismiss this for ${id}?`,
      consequence: "The times in which it may have missed events will no longer be shown. This gets no event back.",
      action: "Dismiss",
      run: () => client.dismissGaps({ id }),
    });
  if (kind === "unfinished" || !may("catchUp")) return null;
  const isInReach = kind !== "gaps" || gaps.some(({ reach }) => reach !== "none");
  return (
    <>
      {isInReach && <CatchUpButton webhook={webhook} />}
      {kind !== "error" && <Button label="Dismiss" onClick={dismiss} />}
      {kind === "error" && catchesUp && <Button label="Replace token" onClick={() => askForToken(webhook)} />}
    </>
  );
}

export function SenderNotices({ webhook }: { webhook: Webhook }): VNode {
  return (
    <>
      {troublesOf(webhook).map(({ kind, title, text }) => (
        <Notice key={kind} tone={kind === "gaps" ? "warn" : "bad"}>
          <strong>This webhook {title}.</strong> {text}
          <div class="actions remedies">
            <SenderRemedy webhook={webhook} kind={kind} />
          </div>
        </Notice>
      ))}
    </>
  );
}

export function SenderCard({ webhook }: { webhook: Webhook }): VNode | null {
  const { may } = useSession();
  const { provider, source, catchesUp, catchingUp, lastCatchUp: last } = webhook;
  const facts = senderFacts(provider);
  if (!facts || !source) return null;
  const byItself = catchesUp ? "By itself: hourly, and after an outage" : "Only when you ask: it has no token";
  return (
    <Card title="Sender" actions={may("catchUp") && <CatchUpButton webhook={webhook} />}>
      <Facts
        of={{
          Registered: source.target ? `${source.target} at ${facts.name}` : `At ${facts.name}`,
          API: source.apiUrl,
          "Catches up": facts.memoryMs ? byItself : `Never: ${facts.name}’s API cannot send an event again`,
          "Last catch-up": catchingUp
            ? "Under way"
            : last && (
                <>
                  <Time at={last.at} />:{" "}
                  {last.error
                    ? "it did not finish"
                    : `${count(last.listed)} listed, ${count(last.missing)} missing, ${count(last.requested)} requested`}
                </>
              ),
        }}
      />
    </Card>
  );
}
