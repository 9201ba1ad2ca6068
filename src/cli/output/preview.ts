// What `--dry-run` shows of a consumer's settings, tried on the latest deliveries.
import type { Preview } from "../../protocol/schemas/preview";
import type { GlobalFlags } from "../options/flags";
import { counted, eventLine, printJson, shortened } from "./print";
import { note, paint, safeLine, write } from "./terminal";

const GROUPS_SHOWN = 20;
const ERRORS_SHOWN = 5;
const SAMPLES_SHOWN = 3;
const ORIGINAL_LENGTH = 200;
const RESULT_LENGTH = 2000;

export async function printPreview(flags: GlobalFlags, preview: Preview): Promise<void> {
  await (flags.json ? printJson(preview) : write(`${linesOf(preview).join("\n")}\n`));
  note("This was a dry run: nothing was changed.", "dim");
}

function linesOf({ examined, matched, errors, groups, samples }: Preview): string[] {
  if (examined === 0) return ["The settings are valid, and there is no delivery yet to try them on."];
  const inGroups = groups.length > 0 ? `, in ${counted(groups.length, "group")}` : "";
  const failing = errors.length > 0 ? paint("red", ` ${errors.length} would fail.`) : "";
  return [
    `${matched} of the latest ${counted(examined, "delivery", "deliveries")} match${inGroups}.${failing}`,
    ...some(
      groups,
      GROUPS_SHOWN,
      ({ key, ids }) => `  ${safeLine(key ?? "(no key)")}: ${counted(ids.length, "event")}`,
    ),
    ...some(errors, ERRORS_SHOWN, (one) => `\n${eventLine(one)}\n  ${paint("red", safeLine(one.error))}`),
    ...samples
      .slice(0, SAMPLES_SHOWN)
      .flatMap((sample) => [
        `\n${eventLine(sample)}`,
        paint("dim", `  ${counted(sample.size, "byte")}: ${oneLine(sample.original, ORIGINAL_LENGTH)}`),
        ...(sample.result === sample.original
          ? []
          : [`  ${counted(sample.resultSize, "byte")}: ${oneLine(sample.result, RESULT_LENGTH)}`]),
      ]),
  ];
}

function some<T>(items: T[], most: number, line: (item: T) => string): string[] {
  const more = items.length > most ? [`  and ${items.length - most} more; --json has all`] : [];
  return [...items.slice(0, most).map(line), ...more];
}

function oneLine(text: string, length: number): string {
  return shortened(safeLine(text.replace(/\s+/g, " ")), length);
}
