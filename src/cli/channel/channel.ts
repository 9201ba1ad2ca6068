// `hookhold mcp --channel`: the MCP server on stdio, which also pushes a consumer's events into Claude Code.
import type { Server } from "@modelcontextprotocol/server";
import { StdioServerTransport } from "@modelcontextprotocol/server/stdio";
import { isFinal } from "../../client/connection";
import { listen } from "../../client/listen";
import { GiveBack } from "../../client/nack";
import { createMcpServer } from "../../mcp/server";
import { type Session as McpSession, ownConsumer } from "../../mcp/session";
import { RelayError } from "../../protocol/errors";
import { ACK_DEADLINE_MS, MODEL_ACK_DEADLINE_MS } from "../../protocol/policy";
import { pause } from "../listen/destination";
import { warn } from "../output/terminal";
import type { Session } from "../session/session";
import { interruption } from "../system/signals";
import { CAPABILITY, eventNotification, INSTRUCTIONS } from "./notifications";
import { Status } from "./status";
import { Unacked } from "./unacked";

const FIRST_RETRY_MS = 200;
const LAST_RETRY_MS = 10_000;
const ANSWER_MS = 5000;

/** `window` is how many events may be unacked. Resolves when the host has gone. */
export async function serveChannel(login: Session, tools: Omit<McpSession, "caller">, window: number): Promise<void> {
  const leaving = new AbortController();
  interruption().addEventListener("abort", () => leaving.abort());
  const unacked = new Unacked(async (event, reminder) => {
    const notification = eventNotification(event, window, reminder);
    // Only a host that has gone refuses a write, and that is no fault of the event.
    await server.notification(notification).catch(() => leaving.abort());
  });
  // The host is answered even while the relay is down. Until the relay says more, the token is taken to be a `consume` one.
  const caller = { agent: login.agent ?? null, scope: "consume" } as const;
  const session: McpSession = { ...tools, caller, client: unacked.observing(tools.client) };
  const server = createMcpServer(session, { instructions: INSTRUCTIONS });
  const status = new Status((notification) => server.notification(notification).catch(() => {}));

  try {
    const hasRights = await learnRights(login, session).then(
      () => true,
      (error: unknown) => (isOutage(error) ? false : Promise.reject(error)),
    );
    await connect(server, leaving);
    if (!hasRights && !leaving.signal.aborted) {
      await keepTrying(() => learnRights(login, session), status, leaving.signal);
      await server.sendToolListChanged();
    }
    await pushEvents({ ...login, consumer: ownConsumer(session), window }, unacked, status, leaving.signal);
  } catch (error) {
    if (error instanceof GiveBack) return;
    await status.stopped(error as Error);
    throw error;
  } finally {
    await server.close();
  }
}

async function learnRights({ quietClient }: Session, session: McpSession): Promise<void> {
  const { scope, consumers } = await quietClient.me({}, { signal: AbortSignal.timeout(ANSWER_MS) });
  session.caller = { ...session.caller, scope, consumers };
}

/** Resolves when the host is ready for notifications, or has gone. */
async function connect(server: Server, leaving: AbortController): Promise<void> {
  server.registerCapabilities({ tools: { listChanged: true }, experimental: { [CAPABILITY]: {} } });
  server.onclose = () => leaving.abort();
  const ready = new Promise<void>((resolve) => {
    server.oninitialized = resolve;
    whenAborted(leaving.signal, resolve);
  });
  // Connected without `serveStdio`, it offers 2025-11-25 at most. Claude Code takes no channel on a later version.
  await server.connect(new StdioServerTransport());
  await ready;
}

async function keepTrying(call: () => Promise<void>, status: Status, leaving: AbortSignal): Promise<void> {
  for (let wait = FIRST_RETRY_MS; ; wait = Math.min(2 * wait, LAST_RETRY_MS)) {
    try {
      return await call();
    } catch (error) {
      if (!isOutage(error)) throw error;
      status.disconnected((error as Error).message);
    }
    await pause(wait, leaving);
  }
}

function isOutage(error: unknown): boolean {
  return error instanceof RelayError ? !isFinal(error) : (error as Error).name === "TimeoutError";
}

function pushEvents(
  options: Session & { consumer: string; window: number },
  unacked: Unacked,
  status: Status,
  leaving: AbortSignal,
): Promise<void> {
  if (leaving.aborted) return Promise.resolve();
  const listener = listen(
    {
      ...options,
      concurrency: options.window,
      onConnect({ timeoutMs, warning }) {
        unacked.deadlineMs = timeoutMs === ACK_DEADLINE_MS ? MODEL_ACK_DEADLINE_MS : timeoutMs;
        status.connected(warning);
      },
      onDisconnect: (reason) => status.disconnected(reason),
      onRefused: () => unacked.giveBack(),
      onError: (error, event) => warn(`${event ? `${event.id}: ` : ""}${(error as Error).message}`),
    },
    (event) => unacked.hold(event),
  );
  whenAborted(leaving, () => {
    unacked.giveBack();
    void listener.close().catch(() => {});
  });
  return listener.closed;
}

function whenAborted(signal: AbortSignal, run: () => void): void {
  if (signal.aborted) run();
  else signal.addEventListener("abort", () => run());
}
