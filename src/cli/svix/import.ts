// `hookhold import --from svix`. Each run makes the relay agree with Svix again, and deletes nothing.
import { isRenamed } from "../../protocol/own-headers";
import type { GlobalFlags } from "../options/flags";
import { printJson } from "../output/print";
import { paint, progress, safeLine, warn, write } from "../output/terminal";
import { openSession } from "../session/session";
import { withRetries } from "../transfer/retries";
import { SvixApi } from "./api";
import { agentIdsOf, copyApplication } from "./applications";
import { copyEventTypes } from "./event-types";
import { type Import, type Kind, Report } from "./report";

const APPLICATIONS_AT_ONCE = 4;
const NOUNS: Record<Kind, string> = { eventType: "event type", application: "application", endpoint: "endpoint" };

const NO_PROFILE =
  "The relay has no profile, so these endpoints get X-Hookhold- headers too, and those that customers add are not " +
  "signed as Svix signs. First run: hookhold apply examples/profiles/svix.yaml";

export async function importFromSvix(flags: GlobalFlags & { dryRun?: boolean }): Promise<void> {
  const { quietClient, fetch } = await openSession(flags);
  const client = { ...quietClient, ...withRetries(quietClient) };
  const run: Import = { client, svix: new SvixApi(fetch), report: new Report(), dryRun: flags.dryRun };
  const { headerPrefix, headerNames } = (await client.getRelay()).endpointDefaults;
  if (!isRenamed({ headerPrefix, renamedHeaders: headerNames })) warn(NO_PROFILE);
  const applications = agentIdsOf(await run.svix.applications());

  let failure: Error | undefined;
  const stop = (error: Error): void => {
    failure ??= error;
  };
  await copyEventTypes(run).catch(stop);
  const left = applications.entries();
  let done = 0;
  const work = async (): Promise<void> => {
    for (const [app, id] of left) {
      if (failure) return;
      await copyApplication(run, app, id).catch(stop);
      progress(`Application ${++done} of ${applications.size}`);
    }
  };
  await Promise.all(Array.from({ length: APPLICATIONS_AT_ONCE }, work));

  await print(flags, run);
  if (failure) throw new Error(`The import stopped: ${failure.message} Run it again to go on.`);
  const failed = run.report.omitted.filter(({ level }) => level === "failed").length;
  if (failed > 0) throw new Error(`${failed} of these cannot be copied. Mend that, and run it again.`);
}

function print(flags: GlobalFlags, { report: { counts, omitted }, dryRun = false }: Import): Promise<void> {
  const sorted = omitted.toSorted((a, b) => a.kind.localeCompare(b.kind) || a.name.localeCompare(b.name));
  if (flags.json) return printJson({ dryRun, counts, omitted: sorted });
  const lines = [
    ...sorted.map(
      ({ level, kind, name, text }) =>
        `${paint(level === "failed" ? "red" : "yellow", level.padEnd(8))}  ${safeLine(`${NOUNS[kind]} ${name}: ${text}`)}`,
    ),
    ...Object.entries(counts).map(
      ([kind, { created, updated, unchanged }]) =>
        `${NOUNS[kind as Kind]}s: ${created} created, ${updated} updated, ${unchanged} unchanged`,
    ),
    "Messages stay at Svix. Here, data that does not fit its type's schema cannot be published.",
    ...(dryRun ? ["This was a dry run, so nothing was changed."] : []),
  ];
  return write(`${lines.join("\n")}\n`);
}
