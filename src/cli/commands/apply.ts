import type { Command } from "commander";
import { reportingWarnings } from "../../client/warnings";
import { unknownConsumerDoubt, unknownWebhookDoubt } from "../../protocol/caveats";
import { readCurrent } from "../apply/current";
import { readSettings, type SettingsFile } from "../apply/file";
import { blame, plan, type Step } from "../apply/plan";
import { withSecrets } from "../apply/secrets";
import { action, examples, type GlobalFlags } from "../options/flags";
import { printJson } from "../output/print";
import { type SecretAdviser, secretAdviser } from "../output/secret-advice";
import { note, paint, safeLine, write } from "../output/terminal";
import { queueWarning } from "../output/warnings";
import { openSession } from "../session/session";

type Outcome = Omit<Step, "run"> & { url?: string; secret?: string };

const COLOURS = { create: "green", update: "yellow", delete: "red", keep: "dim" } as const;

export function define(command: Command): void {
  command
    .argument("<file>", "YAML or JSON, or - for stdin")
    .option("--dry-run", "only show what would change")
    .option("--prune", "delete the webhooks and consumers that the file does not list");
  examples(command, "hookhold apply hookhold.yaml --dry-run", "STRIPE_SECRET=whsec_… hookhold apply hookhold.yaml");
  action(command, apply);
}

async function apply(flags: GlobalFlags & { dryRun?: boolean; prune?: boolean }, path: string): Promise<void> {
  const written = await readSettings(path);
  const { quietClient } = await openSession({ ...flags, agent: flags.agent ?? written.agent });
  const current = await readCurrent(quietClient);
  const file = withSecrets(written, current);
  // Entries are checked and saved one by one, so the relay may not know yet of another that the file has.
  const early = [
    ...(file.webhooks ?? []).map(({ id }) => unknownWebhookDoubt(id)),
    ...(file.consumers ?? []).map(({ id }) => unknownConsumerDoubt(id)),
  ];
  const client = reportingWarnings(quietClient, (warning, { input }) => {
    const rest = early.reduce((text, doubt) => text.replace(doubt, ""), warning).trim();
    if (rest) queueWarning(input.id ? `${input.id}: ${rest}` : rest);
  });
  const steps = await plan(client, file, current, flags.prune === true);
  const adviceFor = await secretAdviser(client);

  const outcomes: Outcome[] = [];
  try {
    for (const step of steps) {
      const { run: _, ...planned } = step;
      const outcome =
        flags.dryRun || step.action === "keep" ? planned : { ...planned, ...(await carryOut(step, file, adviceFor)) };
      outcomes.push(outcome);
      if (flags.json) continue;
      await write(describe(outcome)).catch((error: Error) => {
        // A closed pipe is usually no failure, but here it leaves changes unmade, or a new secret unseen.
        const isCutShort = !flags.dryRun && steps.slice(outcomes.length - 1).some(({ action }) => action !== "keep");
        if (!isCutShort) throw error;
        throw new Error(
          `Stopped after the ${step.kind} ${step.id}, because stdout failed: ${error.message}. Run apply again.`,
        );
      });
    }
  } finally {
    // The outcomes are printed even when a later step fails, because a new secret is shown only once.
    if (flags.json) await printJson(outcomes);
  }
  if (steps.every((step) => step.action === "keep")) note("Nothing to change.");
  else if (flags.dryRun) note("This was a dry run: nothing was changed.");
}

async function carryOut(
  { kind, id, action, run }: Step,
  file: SettingsFile,
  adviceFor: SecretAdviser,
): Promise<Pick<Outcome, "url" | "secret">> {
  const result: { url?: string; secret?: string; provider?: string } = await run().catch(blame(kind, id));
  if (action !== "create") return {};
  // A secret from the file is not printed, since this output often goes to a CI log.
  const entry = (kind === "webhook" ? file.webhooks : file.consumers)?.find((listed) => listed.id === id);
  const advice = !entry?.secret && result.provider ? adviceFor({ id, provider: result.provider }) : null;
  if (advice) note(`webhook ${id}: ${advice}`, "yellow");
  return {
    url: kind === "webhook" ? result.url : undefined,
    secret: entry?.secret || advice ? undefined : result.secret,
  };
}

function describe({ action, kind, id, changed, url, secret }: Outcome): string {
  const details = [changed.join(", "), url, secret && `secret ${secret}`].filter(Boolean).join("  ");
  return `${paint(COLOURS[action], action.padEnd(6))}  ${safeLine(`${kind} ${id}  ${details}`.trim())}\n`;
}
