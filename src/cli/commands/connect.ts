import type { Command } from "commander";
import { RelayError } from "../../protocol/errors";
import type { Source } from "../../protocol/schemas/catch-up";
import { SENDERS, senderOf } from "../../senders";
import { appOf } from "../../senders/github";
import { cleanSource } from "../../senders/source";
import type { Sender } from "../../senders/types";
import { type Connected, connect } from "../connect/connect";
import { placeOf } from "../connect/connected";
import { linkTo } from "../connect/link";
import { findToken, noToken, rememberApiUrl } from "../connect/token";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags, list, timerDuration } from "../options/flags";
import { readSecret, type SecretFlags, secretOptions } from "../options/input";
import { type CatchUpFlags, catchUpOptions, readCatchUp } from "../options/source-settings";
import { printJson, printRecord } from "../output/print";
import { note, warn } from "../output/terminal";
import { openSession } from "../session/session";

interface ConnectFlags extends SecretFlags, CatchUpFlags {
  id?: string;
  events?: string[];
  apiUrl?: string;
  wait?: number;
}

const WAIT_MS = 20_000;
const NAMES = Object.keys(SENDERS).join(", ");

export function define(command: Command): void {
  command
    .argument("<sender>", NAMES)
    .argument("[target]", "OWNER/REPO, an organization, or its address; nothing for stripe")
    .option("--id <id>", "the webhook's name here (default: the sender's)")
    .option("--events <types>", "what the sender is to send (default: all, or what it sends already)", list)
    .option("--api-url <url>", "for a server of your own")
    .option("--wait <duration>", "how long to wait for the sender's test (default: 20s)", timerDuration);
  catchUpOptions(secretOptions(command)).addHelpText(
    "after",
    "\nYour token comes from GITHUB_TOKEN, GH_TOKEN or `gh auth token`, GITLAB_TOKEN,\nGITEA_TOKEN or STRIPE_API_KEY. It is never sent to the relay.",
  );
  examples(
    command,
    "hookhold connect github octo/app --events issues,pull_request",
    "hookhold connect gitea https://git.example.com/octo/app",
    "hookhold connect stripe --events invoice.paid --catch-up-token-env NARROW_KEY",
  );
  action<ConnectFlags>(command, async (flags, name, target) => {
    const provider = name.trim().toLowerCase().replace("forgejo", "gitea");
    const sender = senderOf(provider);
    if (!sender)
      throw new UsageError(`connect knows ${NAMES}. For another sender, try: hookhold webhooks create --provider ID`);
    const { source, events } = readWishes(sender, flags, target);
    const secret = await readSecret(flags);
    if (secret && sender.replacing?.makesSecret) throw new UsageError(`${sender.name} makes the secret. Leave it out.`);
    const token = findToken(sender, source);
    if (!token) throw noToken(sender, source);
    const wishes = { provider, events, secret, id: flags.id?.trim().toLowerCase(), waitMs: flags.wait ?? WAIT_MS };
    const [session, catchUp] = [await openSession(flags), await readCatchUp(flags)];
    const catchUpApi = catchUp ? linkTo(session, sender, source, catchUp.token).api : undefined;
    const result = await connect(linkTo(session, sender, source, token), { ...wishes, catchUp, catchUpApi });
    try {
      rememberApiUrl(sender, source);
    } catch (error) {
      warn(`The server's address was not saved, so other commands need --api-url. ${(error as Error).message}`);
    }
    await report(flags, sender, source, result);
  });
}

function readWishes(sender: Sender, flags: ConnectFlags, target?: string): { source: Source; events?: string[] } {
  const typed = flags.events?.flatMap((one) => one.toLowerCase().split(sender.name === "GitLab" ? ";" : /[\s;]+/));
  const names = typed?.map((one) => one.trim().replace(/^all$/, "*")).filter(Boolean);
  if (names?.length === 0) throw new UsageError("--events is empty.");
  try {
    const source = cleanSource(sender, { target, apiUrl: flags.apiUrl }, { target: "target", apiUrl: "--api-url" });
    if (!appOf(source)) return { source, events: names && sender.eventsOf(names) };
    const create = `hookhold webhooks create --provider github --source ${source.target}`;
    throw new UsageError(
      `An App has one hook, which is set in its settings at GitHub. Get a URL for that with: ${create}`,
    );
  } catch (error) {
    throw error instanceof RelayError ? new UsageError(error.message) : error;
  }
}

async function report(
  flags: ConnectFlags & GlobalFlags,
  sender: Sender,
  source: Source,
  result: Connected,
): Promise<void> {
  const { webhook, events, changed, secret, reach } = result;
  const { id, url, catchesUp, previousSecretUntil } = webhook;
  const reached = reach.outcome === "untested" ? null : reach.outcome === "reached";
  if (reached === false) process.exitCode = 1;
  const { name } = sender;
  if (flags.json) await printJson({ id, url, source: webhook.source, events, changed, secret, catchesUp, reached });
  else {
    const shown = { id, url, sender: placeOf(sender, source), events: events.join(", ") };
    await printRecord(flags, { ...shown, changed: changed.join(", ") || "nothing", secret });
    if (secret && previousSecretUntil)
      note(
        `The webhook has a new secret. If anything else has the old one, change that by ${previousSecretUntil}.`,
        "yellow",
      );
    if (sender.log && !sender.retriesMs && !catchesUp)
      note(`${name} does not retry. To have the relay get missed events back by itself, add --catch-up-token-stdin.`);
  }
  const again = "Then run this again.";
  const [verdict, next] = {
    reached: [`${name} reached the relay.`, "Try: hookhold listen"],
    untested: [
      `It is not known yet whether ${name} reaches the relay.`,
      `Cause an event there, and look for it with: hookhold deliveries list --webhook ${id}`,
    ],
    refused: [
      `${name} reached the relay, but was refused.`,
      `See why with: hookhold webhooks rejections ${id}. ${again}`,
    ],
    silent: [
      `${name} did not reach the relay.`,
      `Check that it may call ${new URL(url).origin}${sender.log ? "" : ": see webhook.ALLOWED_HOST_LIST in its app.ini"}. ${again}`,
    ],
  }[reach.outcome];
  if (!flags.json || reached === false)
    note(
      [verdict, reach.detail, next].filter(Boolean).join(" "),
      reached ? "green" : reached === null ? "yellow" : "red",
    );
}
