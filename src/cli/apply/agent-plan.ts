// The sections of a file that belong to one agent, which the admin token makes if it is missing.
import type { Client } from "../../client/client";
import { reportingWarnings } from "../../client/warnings";
import { unknownConsumerDoubt, unknownWebhookDoubt } from "../../protocol/caveats";
import { errorCode } from "../errors";
import { queueWarning } from "../output/warnings";
import type { Session } from "../session/session";
import { readCurrent } from "./current";
import type { SettingsFile } from "./file";
import { agentSettingsIn, plan } from "./plan";
import { withSecrets } from "./secrets";
import { creating, type Step } from "./step";

export interface AgentPlan {
  steps: Step[];
  /** With its secrets filled in. */
  file: SettingsFile;
}

const done = async (): Promise<object> => ({});

/** Unless `isDryRun`, this makes a missing agent: only then can the relay check the file's entries. */
export async function planAgent(
  session: Session,
  written: SettingsFile,
  { prune, isDryRun, typedId }: { prune: boolean; isDryRun: boolean; typedId?: string },
): Promise<AgentPlan> {
  const { quietClient } = session;
  // A session names its agent in lower case, and a new agent keeps its capitals.
  const id = typedId?.trim() ?? session.agent ?? "";
  const client = withoutEarlyWarnings(quietClient, written);
  const current = await readCurrent(quietClient).catch((error: unknown) => {
    // Any token but the admin's would have got 401.
    if (errorCode(error) !== "agent_not_found") throw error;
  });
  const file = withSecrets(written, current ?? { webhooks: new Map(), consumers: new Map() });
  if (current) return { file, steps: await plan(client, file, current, prune) };

  const settings = agentSettingsIn(file);
  const making = creating({ kind: "agent", id }, settings, done);
  if (isDryRun) {
    const consumers = (file.consumers ?? []).map(({ id, ...rest }) => creating({ kind: "consumer", id }, rest, done));
    const webhooks = (file.webhooks ?? []).map(({ id, ...rest }) => creating({ kind: "webhook", id }, rest, done));
    return { file, steps: [making, ...consumers, ...webhooks] };
  }
  await quietClient.createAgent({ id, ...settings });
  try {
    // Its first token is not printed, since this output often goes to a CI log. So nobody has it.
    for (const token of (await quietClient.listTokens()).data) await quietClient.deleteToken({ id: token.id });
    const steps = await plan(client, file, await readCurrent(quietClient), prune);
    return { file, steps: [making, ...steps.filter(({ kind }) => kind !== "agent")] };
  } catch (error) {
    await quietClient.deleteAgent();
    throw error;
  }
}

/** Entries are checked and saved one by one, so the relay may warn that it does not know another that the file has. */
function withoutEarlyWarnings(quietClient: Client, { webhooks = [], consumers = [] }: SettingsFile): Client {
  const early = [
    ...webhooks.map(({ id }) => unknownWebhookDoubt(id)),
    ...consumers.map(({ id }) => unknownConsumerDoubt(id)),
  ];
  return reportingWarnings(quietClient, (warning, { input }) => {
    const rest = early.reduce((text, doubt) => text.replace(doubt, ""), warning).trim();
    if (rest) queueWarning(input.id ? `${input.id}: ${rest}` : rest);
  });
}
