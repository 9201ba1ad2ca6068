// The options of `webhooks create` and `webhooks update`, and the settings that they stand for.
import { type Command, Option } from "commander";
import type { Webhook, WebhookInput } from "../../protocol/schemas/webhooks";
import { UsageError } from "../errors";
import { duration, given, list, seconds } from "./flags";
import { readJson, readKey, readSecret, secretOptions } from "./input";
import { readCatchUp, type SourceFlags, sourceOf, sourceOptions } from "./source-settings";

export interface WebhookFlags extends SourceFlags {
  provider?: string;
  dedupe?: boolean;
  dedupeHeader?: string;
  dedupeField?: string;
  dedupeKey?: string[];
  dedupeExpr?: string;
  dedupeBody?: boolean;
  tolerance?: number;
  verifyToken?: string;
  scheme?: string;
  methods?: NonNullable<Webhook["methods"]>;
  cors?: string[];
  reply?: string;
  replyWait?: number;
  replyFallback?: string;
  unset?: WebhookInput;
}

export const UNSETTABLE: Record<string, keyof WebhookInput> = {
  dedupe: "dedupe",
  tolerance: "toleranceSeconds",
  "verify-token": "verifyToken",
  scheme: "scheme",
  methods: "methods",
  cors: "cors",
  reply: "reply",
  source: "source",
  "catch-up-token": "catchUp",
};

export function webhookOptions(command: Command): Command {
  secretOptions(command.option("--provider <id>", "who sends to it; `hookhold providers` lists them"))
    .option("--tolerance <duration>", "how far off a signed timestamp may be", seconds)
    .option("--verify-token <text>", "for Meta's handshake")
    .option("--scheme <json|@file>", "how the provider `custom` signs")
    .option(
      "--methods <methods>",
      "which HTTP methods are events (default: POST,PUT,PATCH); GET and DELETE may be",
      list,
    )
    .option("--cors <origins>", "let pages of these origins send to it", list)
    .optionsGroup("What identifies an event, if not what its provider says:");
  const ways = [
    new Option("--dedupe-header <name>", "this header"),
    new Option("--dedupe-field <path>", "this field of the body"),
    new Option("--dedupe-key <fields>", "these fields together").argParser(list),
    new Option("--dedupe-expr <expr>", "this CEL expression"),
    new Option("--dedupe-body", "the body's bytes"),
    new Option("--no-dedupe", "nothing: every request is a new event"),
  ];
  for (const [index, way] of ways.entries())
    command.addOption(way.conflicts(ways.slice(index + 1).map((other) => other.attributeName())));
  return sourceOptions(command)
    .optionsGroup("Replies:")
    .option("--reply <consumer>", "the sender waits for this consumer's reply")
    .option("--reply-wait <duration>", "how long the sender waits (default: 2.5s)", duration)
    .option(
      "--reply-fallback <text|json|@file>",
      "what the sender gets if no reply comes: text, or {status, headers, body}",
    )
    .optionsGroup("Options:");
}

/** An option that sets one part of `reply` keeps the other parts of the `current` webhook's. */
export async function webhookSettings(flags: WebhookFlags, current?: () => Promise<Webhook>): Promise<WebhookInput> {
  return {
    ...flags.unset,
    ...given({
      provider: flags.provider,
      secret: await readSecret(flags),
      dedupe: await dedupeOf(flags),
      toleranceSeconds: flags.tolerance,
      verifyToken: flags.verifyToken,
      scheme: flags.scheme === undefined ? undefined : await readJson<WebhookInput["scheme"]>("--scheme", flags.scheme),
      methods: flags.methods,
      cors: flags.cors,
      reply: await replyOf(flags, flags.unset?.reply === null ? undefined : current),
      source: await sourceOf(flags, flags.unset?.source === null ? undefined : current),
      catchUp: await readCatchUp(flags),
    } satisfies Record<Exclude<keyof WebhookInput, "enabled">, unknown>),
  };
}

async function dedupeOf(flags: WebhookFlags): Promise<WebhookInput["dedupe"]> {
  const { dedupeHeader: header, dedupeField: field } = flags;
  const key = await readKey(flags.dedupeKey, flags.dedupeExpr);
  if (flags.dedupe === false) return false;
  if (flags.dedupeBody) return { body: true };
  return header !== undefined ? { header } : field !== undefined ? { field } : key === undefined ? undefined : { key };
}

async function replyOf(flags: WebhookFlags, current?: () => Promise<Webhook>): Promise<WebhookInput["reply"]> {
  const typed = flags.replyFallback;
  const fallback =
    typed === undefined
      ? undefined
      : /^\s*[{@]/.test(typed)
        ? await readJson<object>("--reply-fallback", typed)
        : textAnswer(typed);
  const parts = given({ consumer: flags.reply, waitMs: flags.replyWait, fallback });
  if (Object.keys(parts).length === 0) return undefined;
  const { consumer, ...rest } = { ...(await current?.())?.reply, ...parts };
  if (consumer === undefined) throw new UsageError("Name the consumer whose handler answers, as in --reply default.");
  return { consumer, ...rest };
}

function textAnswer(body: string): object {
  return body.trim().startsWith("<") ? { headers: { "content-type": "text/xml" }, body } : { body };
}
