import type { Command } from "commander";
import { differenceText } from "../../protocol/differences";
import { planAgent } from "../apply/agent-plan";
import { readSettings, type SettingsFile } from "../apply/file";
import { planRelay } from "../apply/relay-plan";
import { blame, type Step } from "../apply/step";
import { action, examples, type GlobalFlags } from "../options/flags";
import { printJson } from "../output/print";
import { type SecretAdviser, secretAdviser } from "../output/secret-advice";
import { note, paint, safeLine, write } from "../output/terminal";
import { openSession } from "../session/session";

interface ApplyFlags extends GlobalFlags {
  dryRun?: boolean;
  check?: boolean;
  prune?: boolean;
}

type Outcome = Omit<Step, "run"> & { url?: string; secret?: string };

const COLOURS = { create: "green", update: "yellow", delete: "red", keep: "dim" } as const;

export function define(command: Command): void {
  command
    .argument("<file>", "YAML or JSON, or - for stdin")
    .option("--dry-run", "only show what would change")
    .option("--check", "the same, and exit with 1 if anything would")
    .option("--prune", "delete the webhooks, consumers and event types that the file does not list");
  examples(command, "hookhold apply hookhold.yaml --check", "STRIPE_SECRET=whsec_… hookhold apply hookhold.yaml");
  action(command, apply);
}

async function apply(flags: ApplyFlags, path: string): Promise<void> {
  const written = await readSettings(path);
  const typedId = flags.agent ?? written.agent;
  const session = await openSession({ ...flags, agent: typedId });
  const isDryRun = Boolean(flags.dryRun || flags.check);
  const prune = flags.prune === true;
  const { relay, eventTypes, ...ofAgent } = written;
  const isOnlyForRelay = (relay || eventTypes) && Object.values(ofAgent).every((value) => value === undefined);
  const relaySteps = await planRelay(session.client, written, prune);
  const agentPlan = isOnlyForRelay ? undefined : await planAgent(session, written, { prune, isDryRun, typedId });
  // The relay comes first, so that a new endpoint gets the file's defaults.
  const steps = [...relaySteps, ...(agentPlan?.steps ?? [])];
  const file = agentPlan?.file ?? written;
  const adviceFor = await secretAdviser(session.client);

  const outcomes: Outcome[] = [];
  try {
    for (const step of steps) {
      const { run: _, ...planned } = step;
      const outcome =
        isDryRun || step.action === "keep" ? planned : { ...planned, ...(await carryOut(step, file, adviceFor)) };
      outcomes.push(outcome);
      if (flags.json) continue;
      await write(describe(outcome, isDryRun)).catch((error: Error) => {
        // A closed pipe is usually no failure, but here it leaves changes unmade, or a new secret unseen.
        const isCutShort = !isDryRun && steps.slice(outcomes.length - 1).some(({ action }) => action !== "keep");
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
  else if (flags.check) {
    note("The relay differs from the file. Nothing was changed.");
    process.exitCode = 1;
  } else if (isDryRun) note("This was a dry run: nothing was changed.");
  if (!isDryRun && steps.some(({ kind, action }) => kind === "agent" && action === "create"))
    note(`The new agent has no token yet. Make one with: hookhold tokens create --agent ${session.agent}`);
}

async function carryOut(
  { kind, id, action, run }: Step,
  file: SettingsFile,
  adviceFor: SecretAdviser,
): Promise<Pick<Outcome, "url" | "secret">> {
  const result: { url?: string; secret?: string; provider?: string } = await run().catch(blame({ kind, id }));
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

function describe({ action, kind, id, changed, differences, url, secret }: Outcome, withValues: boolean): string {
  const details = [changed.join(", "), url, secret && `secret ${secret}`].filter(Boolean).join("  ");
  const heading = `${paint(COLOURS[action], action.padEnd(6))}  ${safeLine(`${`${kind} ${id}`.trim()}  ${details}`.trim())}`;
  const values = withValues ? differences.map((one) => `          ${safeLine(differenceText(one))}`) : [];
  return `${[heading, ...values].join("\n")}\n`;
}
