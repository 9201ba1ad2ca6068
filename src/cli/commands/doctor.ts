import type { Command } from "commander";
import { version } from "../../../package.json";
import { type Client, createClient } from "../../client/client";
import { paginate } from "../../client/paginate";
import { roundTrip } from "../doctor/round-trip";
import { action, examples, type GlobalFlags } from "../options/flags";
import { counted, printJson } from "../output/print";
import { paint, safeLine, write } from "../output/terminal";
import { network } from "../session/network";
import { credentials, openSession } from "../session/session";

interface Finding {
  check: string;
  status: "ok" | "warning" | "failed" | "skipped";
  detail: string;
}

type DoctorFlags = GlobalFlags & { roundTrip?: boolean };

const COLOURS = { ok: "green", warning: "yellow", failed: "red", skipped: "dim" } as const;
const PATIENCE_MS: number = 10_000;
const NOTABLE_SKEW_SECONDS: number = 30;
// Most providers' libraries refuse a signature that is further off than this.
const FATAL_SKEW_SECONDS: number = 300;

export function define(command: Command): void {
  command.option("--round-trip", "with an agent's token too; its consumers will get one test event");
  examples(command, "hookhold doctor");
  action<DoctorFlags>(command, async (flags) => {
    const findings: Finding[] = [];
    for await (const finding of examine(flags)) {
      const { status, check, detail } = finding;
      findings.push(finding);
      if (!flags.json)
        await write(`${paint(COLOURS[status], status.padEnd(8))} ${check.padEnd(11)} ${safeLine(detail)}\n`);
    }
    if (flags.json) await printJson(findings);
    if (findings.some(({ status }) => status === "failed")) process.exitCode = 1;
  });
}

/** Each check needs the ones before it, so the first that throws is the last. */
async function* examine(flags: DoctorFlags): AsyncGenerator<Finding> {
  const login = credentials(flags);
  let check = "relay";
  try {
    const open = createClient({ ...login, ...(await network()) });
    const health = await open.health({}, { signal: AbortSignal.timeout(PATIENCE_MS) });
    const versions = `hookhold ${health.version}${health.version === version ? "" : `; this command is ${version}`}`;
    yield { check, status: "ok", detail: `${login.url} runs ${versions}` };
    yield clock(Date.parse(health.time));

    check = "token";
    const session = await openSession(flags);
    const { scope, agent } = await session.client.me();
    yield { check, status: "ok", detail: agent ? `${scope}, for the agent ${agent}` : "admin" };

    check = "agent";
    if (session.agent && scope !== "consume") yield* mailbox(session.client);

    check = "round trip";
    if (scope === "admin" || (scope === "manage" && flags.roundTrip)) {
      const ms = await roundTrip(session, scope === "admin");
      yield { check, status: "ok", detail: `signed, stored and received over a socket in ${ms} ms` };
    } else {
      const how = scope === "manage" ? "--round-trip does it, and this agent's consumers get one test event" : "";
      yield { check, status: "skipped", detail: how || "it needs a manage token or the admin token" };
    }
  } catch (error) {
    const isSilence = (error as Error).name === "TimeoutError";
    yield { check, status: "failed", detail: isSilence ? `${login.url} does not answer.` : (error as Error).message };
  }
}

function clock(relayTime: number): Finding {
  const seconds = Math.round(Math.abs(Date.now() - relayTime) / 1000);
  if (seconds < NOTABLE_SKEW_SECONDS) return { check: "clock", status: "ok", detail: `${seconds} s from the relay's` };
  const detail = `${seconds} s from the relay's. Handlers refuse signatures that are ${FATAL_SKEW_SECONDS} s off: set the clock.`;
  return { check: "clock", status: seconds < FATAL_SKEW_SECONDS ? "warning" : "failed", detail };
}

async function* mailbox(client: Client): AsyncGenerator<Finding> {
  const { id, pending, failed, warning } = await client.getAgent();
  const detail = warning ?? `${id} has ${counted(pending, "event")} pending and ${failed} failed`;
  yield { check: "agent", status: warning ? "warning" : "ok", detail };

  for await (const { id, state, autoDisabledReason, verificationError } of paginate(client.listConsumers)) {
    if (state !== "disabled" && state !== "verification_failed") continue;
    const why = autoDisabledReason ?? verificationError ?? "paused by its owner";
    yield {
      check: "consumer",
      status: "warning",
      detail: `${id} is ${state} (${why}). Try: hookhold consumers enable ${id}`,
    };
  }

  const dayAgo = new Date(Date.now() - 86_400_000).toISOString();
  for (const { id } of (await client.listWebhooks()).data) {
    const [latest] = (await client.listRejections({ id, limit: 1 })).data;
    if (!latest || latest.at < dayAgo) continue;
    yield { check: "webhook", status: "warning", detail: `${id} refused a request at ${latest.at}. ${latest.hint}` };
  }
}
