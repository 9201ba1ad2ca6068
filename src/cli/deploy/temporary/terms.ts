// With no terminal, wrangler accepts Cloudflare's terms without asking. So the user is asked here, before it runs.
import { UsageError } from "../../errors";
import { note } from "../../output/terminal";
import { canPrompt, prompt } from "../prompt";

const TERMS =
  "Cloudflare's Terms of Service (https://www.cloudflare.com/terms/) and " +
  "Privacy Policy (https://www.cloudflare.com/privacypolicy/)";

/** Throws unless the user accepts, or has done so with --accept-terms. */
export async function requireAcceptance(hasAccepted: boolean): Promise<void> {
  if (hasAccepted) return note(`With --accept-terms, you accept ${TERMS}.`);
  const need = `A temporary account needs you to accept ${TERMS}.`;
  if (!canPrompt()) {
    throw new UsageError(`${need} Run the same command in a terminal or, if you accept them, with --accept-terms.`);
  }
  note(need);
  if (!/^y(es)?$/i.test(await prompt("Do you accept them? Type yes or no: "))) {
    throw new Error("The terms were not accepted, so no account was made.");
  }
}
