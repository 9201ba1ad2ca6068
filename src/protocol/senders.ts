// The senders that a webhook can be connected to, and what an owner is told when their events may have been missed.
import { command } from "./advice";
import type { Gap } from "./schemas/catch-up";
import type { Webhook } from "./schemas/webhooks";

const DAY_MS = 86_400_000;

export interface SenderFacts {
  name: string;
  /** How far back its API lists what it sent. 0 if it lists nothing. */
  memoryMs: number;
  /** For how long it retries by itself. */
  retriesMs: number;
  /** What a token must be allowed. */
  permission: string;
}

/** By provider. */
export const SENDER_FACTS = {
  github: {
    name: "GitHub",
    memoryMs: 3 * DAY_MS,
    retriesMs: 0,
    permission: '"Webhooks: read and write" (for a classic token, admin:repo_hook or admin:org_hook)',
  },
  gitlab: { name: "GitLab", memoryMs: 7 * DAY_MS, retriesMs: 0, permission: "the scope api and the Maintainer role" },
  gitea: { name: "Gitea", memoryMs: 0, retriesMs: 0, permission: "the scope write:repository, or write:organization" },
  stripe: {
    name: "Stripe",
    memoryMs: 30 * DAY_MS,
    retriesMs: 3 * DAY_MS,
    permission: "write access to Webhook Endpoints, and read access to Events",
  },
} satisfies Record<string, SenderFacts>;

export type SenderId = keyof typeof SENDER_FACTS;

export function senderFacts(provider: string): SenderFacts | undefined {
  return Object.hasOwn(SENDER_FACTS, provider) ? SENDER_FACTS[provider as SenderId] : undefined;
}

/** After a webhook's own path. A verified request there proves that the sender reaches the relay, and is no event. */
export const PROBE_PATH = "/hookhold-probe";

const CAUSES: Record<Gap["cause"], string> = {
  down: "the relay was down",
  refused: "requests did not verify",
  full: "the mailbox was full",
  fault: "the relay could not store events",
  locked: "its secret could not be decrypted",
  restored: "it was restored from an export",
};
const GAPS_NAMED = 3;

export interface SenderTrouble {
  kind: "gaps" | "error" | "lost" | "unfinished";
  /** Follows the webhook's name. */
  title: string;
  text: string;
}

/** What needs the owner's attention between a webhook and its sender. `shown` words a time. */
export function troublesWithSender(webhook: Webhook, shown: (time: string) => string): SenderTrouble[] {
  const { id, enabled, provider, source, hasMoved, gaps, lastCatchUp } = webhook;
  const facts = senderFacts(provider);
  if (!facts || !enabled) return [];
  const troubles: SenderTrouble[] = [];
  if (source?.unfinished || (source && hasMoved)) {
    // The server's address is for the owner to type, as their token goes there.
    const words = ["connect", provider, source.target, "--id", id, source.apiUrl && "--api-url URL"];
    const again = `Connect it again from the command line ${command(words.filter(Boolean).join(" "))}.`;
    const [title, cause] = hasMoved
      ? ["is connected to the relay's old address", `${facts.name} was given ${source.origin}.`]
      : ["is not fully connected", `${facts.name} may not have its URL or its secret.`];
    troubles.push({ kind: "unfinished", title, text: `${cause} ${again}` });
  }
  if (lastCatchUp?.error) troubles.push({ kind: "error", title: "cannot catch up", text: lastCatchUp.error });
  if (lastCatchUp?.lost) {
    const text =
      `${facts.name} was asked to send ${lastCatchUp.lost === 1 ? "1 event" : `${lastCatchUp.lost} events`} again, ` +
      `to no avail. Its own log of deliveries says why. Catch up again once that is mended ` +
      `${command(`webhooks catch-up ${id}`)}, or dismiss this ${command(`webhooks dismiss-gaps ${id}`)}.`;
    troubles.push({ kind: "lost", title: "did not get every event back", text });
  }
  if (gaps.length > 0) {
    const times = gaps.slice(-GAPS_NAMED).map(({ from, to, cause }) => {
      const span = shown(from) === shown(to) ? `At ${shown(to)}` : `From ${shown(from)} to ${shown(to)}`;
      return `${span} ${CAUSES[cause]}.`;
    });
    if (gaps.length > GAPS_NAMED)
      times.push(`The first of ${gaps.length} such times was at ${shown(gaps[0]?.from as string)}.`);
    troubles.push({
      kind: "gaps",
      title: "may have missed events",
      text: [...times, ...waysBack(webhook, facts)].join(" "),
    });
  }
  return troubles;
}

function waysBack({ id, source, dedupe, gaps, catchesUp, lastCatchUp }: Webhook, facts: SenderFacts): string[] {
  const { name, memoryMs, retriesMs } = facts;
  const dismiss = `dismiss this ${command(`webhooks dismiss-gaps ${id}`)}`;
  const catchUp = command(`webhooks catch-up ${id}`);
  const ways = [retriesMs ? `${name} retries for only ${retriesMs / DAY_MS} days.` : `${name} does not retry.`];
  if (gaps.some(({ cause }) => cause === "refused"))
    ways.push(
      `If the secret here was wrong, mend it and recover the refused requests ${command(`webhooks recover ${id}`)}.`,
    );
  if (!memoryMs || dedupe !== null)
    return [...ways, `Send the failed ones again from the webhook's recent deliveries at ${name}, then ${dismiss}.`];
  const tooOld = `too old to catch up on (${name} keeps ${memoryMs / DAY_MS} days${retriesMs ? "" : ", and nothing of a hook that was removed"})`;
  if (gaps.every(({ reach }) => reach === "none"))
    return [...ways, `That is ${tooOld}. See at ${name} what happened then, and ${dismiss}.`];
  if (gaps.some(({ reach }) => reach !== "all")) ways.push(`Part of that is ${tooOld}.`);
  if (catchesUp && !lastCatchUp?.error)
    return [...ways, `The relay catches up by itself, or you can do it now ${catchUp}.`];
  if (source) return [...ways, `Catch up to get them back ${catchUp}.`];
  const update = command(`webhooks update ${id} --source ${retriesMs ? "stripe" : "OWNER/REPO"}`);
  return [...ways, `To get them back, say where it is registered ${update}, and catch up ${catchUp}.`];
}
