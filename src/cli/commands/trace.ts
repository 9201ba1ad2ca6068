import type { Command } from "commander";
import type { Client } from "../../client/client";
import { paginate } from "../../client/paginate";
import { batchOf, storyOf, storyOfAccount } from "../../client/story";
import { isFound, traceFully } from "../../client/trace";
import type { Trace } from "../../protocol/schemas/trace";
import { errorCode } from "../errors";
import { action, examples, type GlobalFlags } from "../options/flags";
import { counted, printJson } from "../output/print";
import { printStory, secondsOf } from "../output/story";
import { note, paint, progress, warn, write } from "../output/terminal";
import { openSession } from "../session/session";

const AGENTS_AT_ONCE = 8;
/** The directory and the mailbox each note when an agent was made, a moment apart. */
const CREATION_MS = 5000;

export function define(command: Command): void {
  command
    .argument("<id>", "the sender's identifier, or the id of a delivery, a batch, an attempt or a rejection")
    .option("--all-agents", "look in every agent (admin)");
  examples(command, "hookhold trace 72d3162e-cc78-11e3-81ab-4c9367dc0958", "hookhold trace evt_1Nq --all-agents");
  action<{ allAgents?: boolean }>(command, async (flags, id) => {
    const { quietClient } = await openSession(flags);
    const wasFound = await (flags.allAgents ? traceEverywhere : traceHere)(flags, quietClient, id);
    if (!wasFound) process.exitCode = 1;
  });
}

async function traceHere(flags: GlobalFlags, client: Client, id: string): Promise<boolean> {
  let calls = 0;
  const trace = await traceFully(
    client,
    { id },
    { onMore: () => progress(`Looking through history, step ${++calls}`) },
  );
  await (flags.json ? printJson(trace) : printTrace(trace, id));
  return isFound(trace);
}

async function traceEverywhere(flags: GlobalFlags, client: Client, id: string): Promise<boolean> {
  const agents = paginate(client.listAgents, { brief: true, limit: 1000 });
  const found: (Trace & { agent: string })[] = [];
  const failures: string[] = [];
  let [asked, since] = [0, ""];
  const ask = async (agent: string, createdAt: string): Promise<void> => {
    const trace = await traceFully(client, { id, agent });
    if (isFound(trace)) found.push({ agent, ...trace });
    // A young agent knows its whole life, so it does not shorten the reach.
    for (const time of Object.values(trace.since))
      if (Date.parse(time) > Date.parse(createdAt) + CREATION_MS && time > since) since = time;
    progress(`Looked in ${counted(++asked, "agent")}`);
  };
  const work = async (): Promise<void> => {
    for await (const { id: agent, createdAt } of agents)
      await ask(agent, createdAt).catch((error: Error) => {
        if (errorCode(error) !== "agent_not_found") failures.push(`${agent}: ${error.message}`);
      });
  };
  await Promise.all(Array.from({ length: AGENTS_AT_ONCE }, work));

  found.sort((one, other) => one.agent.localeCompare(other.agent));
  if (flags.json) await printJson(found);
  for (const trace of flags.json ? [] : found) {
    await write(`${paint("bold", `Agent ${trace.agent}`)}\n`);
    await printTrace(trace, id);
  }
  if (failures.length > 0)
    throw new Error(
      `${counted(failures.length, "agent")} could not be asked, so this is not the whole answer. ${failures[0]}`,
    );
  if (found.length === 0)
    note(
      `Never arrived: none of ${counted(asked, "agent")} has stored or refused it${since && ` since ${secondsOf(since)}`}.`,
    );
  return found.length > 0;
}

async function printTrace(trace: Trace, id: string): Promise<void> {
  const batch = batchOf(trace, id);
  if (batch) {
    await printStory(storyOfAccount(batch.delivery, batch.account));
    return write(`Its events:\n${batch.ids.map((member) => `  ${member}\n`).join("")}`);
  }
  await printStory(storyOf(trace, secondsOf));
  if (trace.warning) warn(trace.warning);
}
