// `deliveries erase`: it counts, asks, and then erases.
import { type ErasureCounts, eraseAll, totalOf } from "../../client/erase";
import { safeLine } from "../../client/safe-text";
import { warningOf } from "../../protocol/advice";
import { unsearchedWarning } from "../../protocol/caveats";
import { RelayError } from "../../protocol/errors";
import type { DeliveryFilter } from "../../protocol/schemas/deliveries";
import { UsageError } from "../errors";
import type { GlobalFlags } from "../options/flags";
import { confirm } from "../options/input";
import { counted, printDone } from "../output/print";
import { note, progress, warn } from "../output/terminal";
import { openSession } from "../session/session";

export interface EraseFlags extends GlobalFlags {
  all?: boolean;
  partial?: boolean;
  force?: boolean;
  dryRun?: boolean;
  yes?: boolean;
}

export async function eraseOne(flags: EraseFlags, id: string, filter: DeliveryFilter): Promise<void> {
  if (Object.keys(filter).length > 0 || flags.all || flags.dryRun || flags.partial)
    throw new UsageError("With a delivery's id, the only options are --force and --yes.");
  const { client } = await openSession(flags);
  const { webhook, receivedAt } = await client.getDelivery({ id });
  await confirm(`Erase the event that came to ${webhook} at ${receivedAt}, for good?`, flags.yes);
  const result = await client.eraseDelivery({ id, force: flags.force }).catch((error: unknown) => {
    if (!(error instanceof RelayError) || error.code !== "delivery_pending") throw error;
    throw new RelayError(error.status, error.code, error.message.replace("use force", "add --force"));
  });
  await printDone(flags, result, `Erased ${textOf(result)}.`);
}

export async function eraseMatching(flags: EraseFlags, filter: DeliveryFilter): Promise<void> {
  if (Object.keys(filter).length === 0 && !flags.all)
    throw new UsageError(
      "Give a delivery's id, a filter such as -q ann@example.com, or --all to erase the whole history.",
    );
  const { quietClient } = await openSession(flags);
  const run = (input: DeliveryFilter & { dryRun?: boolean }): Promise<ErasureCounts> =>
    eraseAll(quietClient, { ...input, force: flags.force, partial: flags.partial }, (soFar) =>
      progress(`${textOf(soFar)} so far`),
    );
  const terms = { until: "now", ...filter };
  let result = await run({ ...terms, dryRun: true });
  progress("");
  if (!flags.json && (flags.dryRun || !flags.yes)) showMatches(result);
  // A text that no delivery has any more may still stand in the log of changes, in an error or in the files.
  if (!flags.dryRun && (totalOf(result) > 0 || filter.q)) {
    const what = totalOf(result) > 0 ? textOf(result) : "the text from the log of changes and from old errors";
    await confirm(`Erase ${what}, for good?`, flags.yes);
    result = await run(terms);
  }
  await printDone(flags, result, `${flags.dryRun ? "Would erase" : "Erased"} ${textOf(result)}.`);
  if (filter.q && !flags.partial)
    note("Only whole values match. To match a part of one too, as a search does, add --partial.");
  const pending = counted(result.pending, "more delivery matches, and is", "more deliveries match, and are");
  const left = warningOf(
    result.pending > 0 && `${pending} still pending. To erase those too, add --force.`,
    unsearchedWarning(result.unsearched),
  );
  if (!left) return;
  warn(left);
  // The text is still there, and a script that erases for someone must know.
  if (!flags.dryRun) process.exitCode = 1;
}

function showMatches({ matches = [] }: ErasureCounts): void {
  for (const match of matches) note(`${match.id}  ${match.in}  ${safeLine(match.context)}`);
}

function textOf({ matched, rejections, answers, waits }: ErasureCounts): string {
  const kept = rejections > 0 ? ` and ${counted(rejections, "kept rejection")}` : "";
  const shared = answers
    ? `, and the batch's answers of ${counted(answers, "other delivery", "other deliveries")}`
    : "";
  return `${counted(matched, "delivery", "deliveries")}${kept}${waits ? ` and ${counted(waits, "wait")}` : ""}${shared}`;
}
