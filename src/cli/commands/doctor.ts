import type { Command } from "commander";
import { build } from "#build";
import { version } from "../../../package.json";
import { createClient } from "../../client/client";
import { mayCall } from "../../protocol/access";
import { checkAllAgents } from "../doctor/agents";
import { checkDeeply } from "../doctor/deep";
import type { Finding } from "../doctor/finding";
import { checkMailbox } from "../doctor/mailbox";
import { checkProxies } from "../doctor/proxies";
import { roundTrip, temporaryId } from "../doctor/round-trip";
import { checkOthersSenders } from "../doctor/senders";
import { action, examples, type GlobalFlags } from "../options/flags";
import { printJson } from "../output/print";
import { paint, safeLine, write } from "../output/terminal";
import { adminTokenProblem } from "../session/admin-token";
import { network } from "../session/network";
import { credentials, openSession, type Session, sessionOf } from "../session/session";
import { interruption } from "../system/signals";

type DoctorFlags = GlobalFlags & { roundTrip?: boolean; deep?: boolean };

const COLOURS = { ok: "green", warning: "yellow", failed: "red", skipped: "dim" } as const;
const PATIENCE_MS = 10_000;
const NOTABLE_SKEW_SECONDS = 30;
// Most providers' libraries refuse a signature that is further off than this.
const FATAL_SKEW_SECONDS = 300;
const NOT_ASKED = "add --round-trip to try it; this agent's consumers will get one test event";
const NOT_ALLOWED = "it needs a manage token or the admin token";
const NOT_ADMIN = "--deep makes an agent of its own, so it needs the admin token";

export function define(command: Command): void {
  command.option("--round-trip", "send a test event even with a manage token; the agent's consumers get it");
  command.option(
    "--deep",
    "also try the relay's promises, on a temporary agent; needs the admin token, and about half a minute",
  );
  examples(command, "hookhold doctor", "hookhold doctor --deep");
  action<DoctorFlags>(command, async (flags) => {
    const findings: Finding[] = [];
    for await (const finding of examine(flags)) {
      const { status, check, detail } = finding;
      findings.push(finding);
      if (!flags.json)
        await write(`${paint(COLOURS[status], status.padEnd(8))} ${check.padEnd(11)} ${safeLine(detail)}\n`);
    }
    if (flags.json) await printJson(findings);
    if (findings.some(({ status }) => status === "failed")) process.exitCode ??= 1;
  });
}

/** Runs the checks in order. Each depends on the ones before it, so a check that throws ends the run. */
async function* examine(flags: DoctorFlags): AsyncGenerator<Finding> {
  const login = credentials(flags);
  let check = "relay";
  try {
    const open = createClient({ ...login, ...(await network()) });
    const health = await open.health({}, { signal: AbortSignal.timeout(PATIENCE_MS) });
    const [theirs, ours] = [[health.version, health.build].filter(Boolean).join("+"), `${version}+${build}`];
    const versions = `hookhold ${theirs}${theirs === ours ? "" : `, which differs from this command, ${ours}`}`;
    yield { check, status: "ok", detail: `${login.url} runs ${versions}` };
    if (health.warning) yield { check: "health", status: "failed", detail: health.warning };
    yield clock(Date.parse(health.time));

    check = "token";
    const session = await openSession(flags);
    const me = await session.client.me();
    const { scope, agent } = me;
    const weakness = scope === "admin" && adminTokenProblem(session.token);
    if (weakness) yield { check, status: "failed", detail: weakness };
    else
      yield {
        check,
        status: "ok",
        detail: agent ? `${scope}, for the agent ${agent}${me.expiresAt ? `, until ${me.expiresAt}` : ""}` : "admin",
      };

    check = "all agents";
    if (scope === "admin") yield* checkAllAgents(session.quietClient);
    if (scope === "admin") yield* checkOthersSenders(session.quietClient, session.agent);

    check = "agent";
    if (session.agent && mayCall(me, "getAgent")) yield* checkMailbox(session.quietClient);

    check = "round trip";
    if (scope === "admin") yield* inTemporaryAgent(session, flags.deep);
    else yield* delivery(session, scope === "manage" ? (flags.roundTrip ? null : NOT_ASKED) : NOT_ALLOWED);
    if (flags.deep && scope !== "admin") yield { check: "deep", status: "failed", detail: NOT_ADMIN };
  } catch (error) {
    const isSilence = (error as Error).name === "TimeoutError";
    yield { check, status: "failed", detail: isSilence ? `${login.url} does not answer.` : (error as Error).message };
  }
}

/** The admin can test delivery in an agent of its own, where no real consumer sees the test event. */
async function* inTemporaryAgent(session: Session, deep: boolean = false): AsyncGenerator<Finding> {
  const interrupted = interruption();
  const options = sessionOf({ ...session, agent: temporaryId() });
  const { client } = options;
  await client.createAgent({ id: options.agent as string });
  try {
    yield* delivery(options, null);
    if (deep) yield* checkDeeply(options, interrupted);
  } finally {
    if (interrupted.aborted) process.exitCode = 130;
    const removed = await client.deleteAgent({}, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null);
    const detail = `the test agent may still be there. Try: hookhold agents delete ${options.agent}`;
    if (!removed) yield { check: "clean-up", status: "warning", detail };
  }
}

/** Checks what stands in front of the relay, then sends one event through, unless there is a reason to skip that. */
async function* delivery(session: Session, skipReason: string | null): AsyncGenerator<Finding> {
  const findings = await checkProxies(session);
  yield* findings;
  const hasNoSocket = findings.some(({ check }) => check === "websocket");
  const reason = hasNoSocket ? "it needs a WebSocket" : skipReason;
  if (reason) yield { check: "round trip", status: "skipped", detail: reason };
  else {
    const ms = await roundTrip(session);
    yield { check: "round trip", status: "ok", detail: `signed, stored and received over a socket in ${ms} ms` };
  }
}

function clock(relayTime: number): Finding {
  const seconds = Math.round(Math.abs(Date.now() - relayTime) / 1000);
  if (seconds < NOTABLE_SKEW_SECONDS) return { check: "clock", status: "ok", detail: `${seconds} s from the relay's` };
  const detail = `${seconds} s from the relay's. Handlers refuse signatures that are ${FATAL_SKEW_SECONDS} s off: set the clock.`;
  return { check: "clock", status: seconds < FATAL_SKEW_SECONDS ? "warning" : "failed", detail };
}
