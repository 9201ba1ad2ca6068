// What a model can do next, in the names of tools. All of it is fixed text, so it may stand outside `untrusted`.
import { replaceCommands } from "../protocol/advice";

/** Whether the caller is offered the tool of this name. */
type Offers = (tool: string) => boolean;

/** The tool that does what a command does. The first word is the tool's name. */
const TOOL_FOR_COMMAND: Record<string, string> = {
  providers: "find_providers",
  "webhooks rejections": "list_rejections",
  "webhooks recover": "set_webhook_secret",
  "webhooks enable": "pause_webhook with `paused: false`",
};

/** The step after an error, by the error's code. Its first word is a tool's name. */
const STEP_AFTER: Record<string, string> = {
  webhook_not_found: "list_webhooks shows the ids.",
  delivery_not_found: "search_deliveries shows the ids.",
  consumer_not_found: "get_status shows the ids.",
  consumer_exists: "get_status shows its settings.",
  wait_not_found: "check_wait with no id lists the waits.",
  invalid_receipt: "wait_for_events gives the `consumer` to pass with each receipt.",
};

const ASK_FOR_CONSUMER = "Ask the agent's owner which consumer is yours, and pass its id as `consumer`.";
const SET_SECRET =
  "Get the secret that the sender uses, and pass it to set_webhook_secret, which also recovers these requests.";

const ADVICE_ON_REJECTION: Record<string, string> = {
  awaiting_secret: SET_SECRET,
  wrong_signature: SET_SECRET,
  wrong_secret: SET_SECRET,
  secret_padded: SET_SECRET,
  wrong_key_form: SET_SECRET,
  previous_secret: "The sender has an old secret. Give it the new one, or pass the old one to set_webhook_secret.",
  missing_signature: "Set the webhook's secret at the sender. If it is lost, choose a new one with set_webhook_secret.",
  other_provider:
    "The sender is not this webhook's provider. Look it up with find_providers, and make a URL for it with create_webhook.",
};

/** The relay's text, with a tool in place of each command, or nothing where the caller has no such tool. */
export function inTools(text: string, offers: Offers): string {
  return replaceCommands(text, (words) => {
    const step = TOOL_FOR_COMMAND[words.split(" ", 2).join(" ")];
    return isOpen(step, offers) ? step : undefined;
  });
}

export function stepAfter(code: string, offers: Offers): string | undefined {
  const step = STEP_AFTER[code];
  if (isOpen(step, offers)) return step;
  return code === "consumer_not_found" ? ASK_FOR_CONSUMER : undefined;
}

export function adviceOnRejection(reason: string): string {
  return ADVICE_ON_REJECTION[reason] ?? "No tool mends this. Tell the agent's owner the reason and the hint.";
}

function isOpen(step: string | undefined, offers: Offers): boolean {
  return step !== undefined && offers(step.split(" ", 1)[0] as string);
}
