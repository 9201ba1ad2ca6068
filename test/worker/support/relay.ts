// Drives the real Worker and its objects inside workerd, through the same requests and sockets that users have.

import {
  createExecutionContext,
  runDurableObjectAlarm,
  runInDurableObject,
  waitOnExecutionContext,
} from "cloudflare:test";
import { env as bindings } from "cloudflare:workers";
import { createHmac } from "node:crypto";
import { afterEach, vi } from "vitest";
import { createClient } from "../../../src/client/client";
import { arrivalOf } from "../../../src/contract/arrival";
import worker from "../../../src/worker";
import { noise } from "../../support/noise.mjs";

export const env = bindings as any;
export const ORIGIN = "https://relay.test";
export const ADMIN = "test-admin-token";
export const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

/** A request to the Worker. The pool's own `SELF.fetch` gets slower with every call, so it is kept for a few tests. */
export async function relayFetch(url, init: any = {}, overrides = {}, ctx = createExecutionContext()) {
  const request = new Request(url, init);
  const known = typeof init.body === "string" || init.body instanceof Uint8Array;
  if (known) request.headers.set("content-length", String(Buffer.byteLength(init.body)));
  return worker.fetch(request, { ...env, ...overrides }, ctx);
}

export const clientFor = (token, agent?) =>
  createClient({ url: ORIGIN, token, agent, fetch: (url, init) => relayFetch(url, init) });
export const admin = clientFor(ADMIN);

/** A raw call, for what the typed client would not send. */
export async function call(method, path, { token = ADMIN, body, headers }: any = {}) {
  const response = await relayFetch(ORIGIN + path, {
    method,
    headers: { ...(token && { authorization: `Bearer ${token}` }), ...headers },
    body: typeof body === "object" ? JSON.stringify(body) : body,
  });
  return answerOf(response);
}

/** The same with other bindings or variables than the tests' own. */
export async function direct(path, init, overrides = {}) {
  const ctx = createExecutionContext();
  const answer = await answerOf(await relayFetch(ORIGIN + path, init, overrides, ctx));
  return { ...answer, finished: () => waitOnExecutionContext(ctx) };
}

export async function answerOf(response) {
  response.webSocket?.accept();
  response.webSocket?.close();
  const text = new TextDecoder().decode(await response.arrayBuffer());
  const json = response.headers.get("content-type")?.includes("json") && text ? JSON.parse(text) : undefined;
  return { status: response.status, headers: response.headers, text, json, ...json };
}

export const signature = (secret, body) => ({
  "x-alfe-signature-256": createHmac("sha256", secret).update(body).digest("hex"),
});

const made = new Set<string>();
let testsDone = 0;

// The Worker, its objects and the tests share one isolate, and so this clock.
export const realNow = Date.now.bind(Date);
let offset = 0;
let frozenAt: number | null = null;
Date.now = () => (frozenAt ?? realNow()) + offset;

export function skipAhead(ms) {
  offset += ms;
}

/** Stops the clock, as Cloudflare does between one I/O and the next. Only `skipAhead` moves it then. */
export function freezeClock() {
  // Well ahead, so that no alarm fires by itself.
  offset += DAY;
  frozenAt = realNow();
}

afterEach(async () => {
  testsDone += 1;
  vi.restoreAllMocks();
  // The clock never goes back, since the Worker's caches and rations outlive a test.
  frozenAt = null;
  for (const agent of made) await admin.deleteAgent({ agent }).catch(() => {});
  made.clear();
});

export async function until(condition) {
  for (const test = testsDone; test === testsDone; await scheduler.wait(2)) {
    const value = await condition();
    if (value) return value;
  }
  throw new Error("The test ended while it was still waiting.");
}

export { noise };

export const mailboxOf = (agent) => env.MAILBOX.getByName(agent);

/** An agent with the generic webhook `in`. It is deleted after the test. */
export async function newAgent(settings: any = {}) {
  const id = settings.id ?? `agent-${crypto.randomUUID()}`;
  const { token } = await admin.createAgent({ ...settings, id });
  made.add(id);
  const client = clientFor(token);
  const webhook = await client.createWebhook({ id: "in" });
  const inside = (work) => runInDurableObject(mailboxOf(id), work) as Promise<any>;

  const agent = {
    id,
    token,
    client,
    webhook,
    inside,
    /** A request with the generic signature. An object is sent as JSON. */
    async send(content: any = {}, { to = webhook, path = "", method = "POST", headers, secret = to.secret }: any = {}) {
      const body = typeof content === "string" || content instanceof Uint8Array ? content : JSON.stringify(content);
      const init = { method, body, headers: { ...signature(secret, body), ...headers } };
      return answerOf(await relayFetch(to.url + path, init));
    },
    /** Sends each in turn, and gives the ids of their deliveries. */
    async sendAll(...bodies) {
      const ids: string[] = [];
      for (const body of bodies) ids.push((await agent.send(body)).deliveryId);
      return ids;
    },
    /** Stores many events at once, through the mailbox's own entry point but without the cost of a request each. */
    fill: (count, size = 2) =>
      inside(async (mailbox) => {
        const record = (await mailbox.webhooks()).value.find((one) => one.id === "in");
        const request = { method: "POST", url: "", headers: {}, body: Buffer.from(size === 2 ? "00" : noise(size)) };
        const accept = (key) => {
          const event = {
            kind: "event",
            eventType: null,
            externalId: key,
            identity: key,
            headers: {},
            query: "",
          } as const;
          return mailbox.accept(JSON.stringify(arrivalOf(record, request, "", event)), request.body);
        };
        for (let left = count; left > 0; left -= 4096) {
          await Promise.all(Array.from({ length: Math.min(left, 4096) }, () => accept(crypto.randomUUID())));
        }
      }),
    connect: (query = "", as = token, headers = {}) =>
      connect(`/v1/agents/${id}/connect${query}`, { authorization: `Bearer ${as}`, ...headers }),
    pull: async (max?, consumer = "default") => (await client.pull({ consumer, max })).events,
    ack: (events, consumer = "default") => client.ack({ consumer, receipts: receiptsOf(events) }),
    nack: (events, more = {}, consumer = "default") => client.nack({ consumer, receipts: receiptsOf(events), ...more }),
    delivery: (delivery) => client.getDelivery({ id: delivery }),
    sql: (query, ...values) => inside((_, state) => state.storage.sql.exec(query, ...values).toArray()),
    alarmAt: () => inside((_, state) => state.storage.getAlarm()),
    /** The alarm for work that is due now is set a moment ahead, which a stopped clock would never reach. */
    isAlarmDue: () =>
      inside(async (shell, state) => {
        const at = (await state.storage.getAlarm()) ?? Number.POSITIVE_INFINITY;
        return at <= Date.now() + (shell.workDueAt <= Date.now() ? 2 : 0);
      }),
    /** Runs the alarm for as long as it is due. */
    async runAlarms() {
      while (await agent.isAlarmDue()) await runDurableObjectAlarm(mailboxOf(id));
    },
    /** Lets time pass, and the alarm do what has become due. */
    async pass(ms) {
      skipAhead(ms);
      await agent.runAlarms();
    },
    /** As a deploy or a crash does it: memory goes, and sockets vanish with no close event. */
    restart: () => inside((_, state) => state.abort("Restarted by the test")).catch(() => {}),
    /** Memory goes and sockets stay, once no request is in flight. `variables` hold for the mailbox from then on. */
    hibernate: (variables?) => until(() => inside((shell) => shell.background === 0 && !shell.evict(variables))),
  };
  return agent;
}

export const receiptsOf = (events) => [events].flat().map((event) => event.receipt);
export const idsOf = (events) => events.map((event) => event.id);

export async function connect(path, headers) {
  const response = await relayFetch(ORIGIN + path, { headers: { upgrade: "websocket", ...headers } });
  const socket = response.webSocket;
  if (!socket) throw Object.assign(new Error(await response.text()), { status: response.status });
  const peer = {
    socket,
    response,
    texts: [] as string[],
    frames: [] as any[],
    events: [] as any[],
    closedWith: null as number | null,
    /** Waits until it has been sent `count` events in all. */
    received: (count) => until(() => peer.events.length >= count && peer.events),
    closed: () => until(() => peer.closedWith),
    /** Sends a frame, and gives the relay's answer to it. Whatever the relay sent before that has arrived too. */
    async say(frame) {
      const from = peer.frames.length;
      socket.send(typeof frame === "string" || frame instanceof Uint8Array ? frame : JSON.stringify(frame));
      return until(() => peer.frames.slice(from).find(({ type }) => type === "settled" || type === "error"));
    },
    /** Waits for all that the relay has sent so far, so that a test can say that nothing more came. */
    async flush() {
      await peer.say({ type: "ack", receipts: [] });
      return peer.events;
    },
    async ack(events) {
      await peer.say({ type: "ack", receipts: receiptsOf(events) });
      await peer.flush();
    },
    async nack(events, more = {}) {
      await peer.say({ type: "nack", receipts: receiptsOf(events), ...more });
      await peer.flush();
    },
    /** Closes, and waits until the relay has closed too. */
    async close() {
      socket.close(1000);
      await peer.closed();
    },
  };
  socket.addEventListener("message", ({ data }) => {
    peer.texts.push(data as string);
    const frame = data === "pong" ? { type: "pong" } : typeof data === "string" ? JSON.parse(data) : fromBinary(data);
    peer.frames.push(frame);
    peer.events.push(...(frame.events ?? []));
  });
  socket.addEventListener("close", ({ code }) => {
    peer.closedWith = code;
  });
  socket.binaryType = "arraybuffer";
  socket.accept();
  await until(() => peer.frames.length > 0);
  return peer;
}

/** Reads a binary frame as docs/protocol.md describes it, and not with the library's code. A body is a Buffer. */
function fromBinary(data) {
  const bytes = Buffer.from(data);
  let at = 4 + bytes.readUInt32BE(0);
  const frame = JSON.parse(bytes.toString("utf8", 4, at));
  for (const event of frame.events.filter(({ body }) => body !== null)) {
    event.body = bytes.subarray(at, at + (event.deflatedSize ?? event.size));
    at += event.body.length;
  }
  return { ...frame, bytes: bytes.length, unread: bytes.length - at };
}
