// Tries the requests that a proxy or firewall in front of the relay often refuses. None of them stores an event.
import { errorOf, rootCause } from "../../client/client";
import { watch } from "../../client/watch";
import { LIMITS } from "../../protocol/limits";
import type { Session } from "../session/session";
import type { Finding } from "./finding";

/** A description of what got through, a finding about what did not, or both. */
interface Probe {
  passed?: string;
  problem?: Finding;
}

const MiB = 1024 * 1024;
/** Over nginx's default limit of 1 MB. */
const FIRST_BODY_BYTES = 2 * MiB;
/** If the first body takes longer than this, the largest would keep the user waiting, and is not tried. */
const SLOW_UPLOAD_MS = 1000;
const TIMEOUT_MS = 30_000;
const SCRIPT_USER_AGENT = "Python-urllib/3.12";
/** No agent can have this id, so the relay answers 404 without touching a mailbox. */
const NO_WEBHOOK = "/hooks/_doctor/_probe";

/** Returns one finding for everything that reached the relay, and one for each thing that did not. */
export async function checkProxies(session: Session): Promise<Finding[]> {
  const probes = [await largeBody(session), await scriptUserAgent(session), await webSocket(session)];
  const passed = probes.flatMap((probe) => probe.passed ?? []);
  const problems = probes.flatMap((probe) => probe.problem ?? []);
  if (passed.length === 0) return problems;
  return [
    { check: "relay", status: "ok", detail: `reached with ${new Intl.ListFormat("en").format(passed)}` },
    ...problems,
  ];
}

async function largeBody(session: Session): Promise<Probe> {
  const body = (bytes: number): string => `a body of ${bytes / MiB} MiB`;
  const problem = (status: Finding["status"], bytes: number, cause: string): Finding => ({
    check: "large body",
    status,
    detail: `${body(bytes)} did not reach the relay. ${cause}`,
  });

  const start = performance.now();
  const first = await obstacle(session, { body: new Uint8Array(FIRST_BODY_BYTES) });
  if (first) return { problem: problem("failed", FIRST_BODY_BYTES, first) };
  if (performance.now() - start > SLOW_UPLOAD_MS) return { passed: body(FIRST_BODY_BYTES) };
  const largest = await obstacle(session, { body: new Uint8Array(LIMITS.bodyBytes) });
  if (largest) return { passed: body(FIRST_BODY_BYTES), problem: problem("warning", LIMITS.bodyBytes, largest) };
  return { passed: body(LIMITS.bodyBytes) };
}

async function scriptUserAgent(session: Session): Promise<Probe> {
  const cause = await obstacle(session, { body: "{}", headers: { "user-agent": SCRIPT_USER_AGENT } });
  if (!cause) return { passed: "a script's User-Agent" };
  const detail = `a sender that calls itself ${SCRIPT_USER_AGENT} does not reach the relay. ${cause}`;
  return { problem: { check: "user agent", status: "warning", detail } };
}

/** Posts as a sender would. Returns null if the relay itself answered, and otherwise what stood in the way. */
async function obstacle({ url, fetch }: Session, request: RequestInit): Promise<string | null> {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  try {
    const response = await fetch(url + NO_WEBHOOK, { ...request, method: "POST", redirect: "manual", signal });
    const { code, message } = errorOf(new URL(url).origin, response, await response.text());
    return code === "webhook_not_found" ? null : message;
  } catch (error) {
    const cause = signal.aborted
      ? `No answer came in ${TIMEOUT_MS / 1000} s`
      : `The connection broke (${rootCause(error)})`;
    return `${cause}. Check the limits and rules of any proxy in front of the relay.`;
  }
}

async function webSocket(session: Session): Promise<Probe> {
  let close = (): void => {};
  // The connection's own heartbeat reports a socket that stays silent, so this always settles.
  const cause = await new Promise<string | null>((resolve) => {
    const watcher = watch({ ...session, onDisconnect: resolve }, () => resolve(null));
    watcher.closed.catch((error: Error) => resolve(error.message));
    close = watcher.close;
  });
  close();
  if (cause === null) return { passed: "a WebSocket" };
  const detail =
    `a WebSocket did not open (${cause.replace(/\.$/, "")}), so listen cannot work. Have the proxy in front of the ` +
    "relay pass the Upgrade and Connection headers, over HTTP/1.1. docs/deploying.md has a configuration for nginx.";
  return { problem: { check: "websocket", status: "failed", detail } };
}
