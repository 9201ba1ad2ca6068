import { check } from "../../protocol/check";
import { ID_PATTERN } from "../../protocol/limits";
import { OPERATIONS } from "../../protocol/operations";
import type { Agent } from "../../protocol/schemas/agents";
import { errorCode } from "../errors";
import type { SvixApplication } from "./api";
import { copyEndpoints } from "./endpoints";
import { type Import, type Outcome, tellLeftOut } from "./report";

/** An application's agent has its `uid`, so that the code that publishes keeps the names it has. */
export function agentIdsOf(applications: SvixApplication[]): Map<SvixApplication, string> {
  const uses = new Map<string | undefined, number>();
  for (const { uid } of applications) uses.set(uid?.toLowerCase(), (uses.get(uid?.toLowerCase()) ?? 0) + 1);
  // If two differ only in case, neither gets the name. One customer's events would otherwise reach the other.
  const fits = (uid: string): boolean => ID_PATTERN.test(uid) && uses.get(uid) === 1;
  return new Map(applications.map((app) => [app, app.uid && fits(app.uid.toLowerCase()) ? app.uid : app.id]));
}

export function copyApplication(run: Import, app: SvixApplication, id: string): Promise<void> {
  return run.report.on("application", app.uid ?? app.id, async (tell) => {
    if (app.uid && id !== app.uid) tell("note", `Its uid cannot be an agent's id, so publish to the agent ${id}.`);
    tellLeftOut(tell, { "rate limit": app.throttleRate ?? app.rateLimit });
    const before = await run.client.getAgent({ agent: id }).catch((error: unknown) => {
      if (errorCode(error) !== "agent_not_found") throw error;
      return undefined;
    });
    if (before && before.metadata.svixId !== app.id) {
      const adopt = `hookhold agents update ${id} --metadata svixId=${app.id}`;
      return void tell(
        "failed",
        `An agent that is not its copy has this id. If it is the same customer, run: ${adopt}`,
      );
    }
    const outcome = await saveAgent(run, app, id, before);
    await copyEndpoints(run, app.id, id, Boolean(before) || !run.dryRun);
    return outcome;
  });
}

async function saveAgent(
  { client, dryRun }: Import,
  app: SvixApplication,
  id: string,
  before: Agent | undefined,
): Promise<Outcome> {
  const ids = { svixId: app.id, ...(app.uid && app.uid !== id && { svixUid: app.uid }) };
  const labels = { name: app.name, metadata: { ...before?.metadata, ...app.metadata, ...ids } };
  if (before) {
    const { changed } = await client.updateAgent({ agent: id, ...labels, dryRun });
    return changed.length > 0 ? "updated" : "unchanged";
  }
  const agent = check(OPERATIONS.createAgent.input, { id, ...labels, defaultConsumer: false });
  if (dryRun) return "created";
  await client.createAgent(agent);
  // The agent's first token is shown to nobody, so it should not exist.
  for (const token of (await client.listTokens({ agent: id })).data)
    await client.deleteToken({ agent: id, id: token.id });
  return "created";
}
