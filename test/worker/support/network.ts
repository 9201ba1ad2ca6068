// Stands in for the network, so that a test can play any endpoint and see every request. test/e2e uses real servers.
import { vi } from "vitest";
import { until } from "./relay";

export function fakeNetwork(answer: (request: any) => any = () => 200) {
  const network = {
    answer,
    requests: [] as any[],
    /** The most requests that were ever waiting at once. */
    peak: 0,
    waiting: 0,
    to: (host) => network.requests.filter((request) => request.host === host),
    got: (count, host?) => until(() => (host ? network.to(host) : network.requests).length >= count),
  };
  vi.spyOn(globalThis, "fetch").mockImplementation(async (url: any, init: any) => {
    const text = typeof init.body === "string" ? init.body : new TextDecoder().decode(init.body ?? undefined);
    const request = { ...init, url, host: new URL(url).host, text, at: Date.now() };
    network.requests.push(request);
    network.peak = Math.max(network.peak, ++network.waiting);
    try {
      const result = await network.answer(request);
      init.signal.throwIfAborted();
      return typeof result === "number" ? new Response(null, { status: result }) : result;
    } finally {
      network.waiting -= 1;
    }
  });
  return network;
}

export const echoChallenge = (request, otherwise: any = 200) =>
  request.headers["x-hookhold-challenge"]
    ? Response.json({ challenge: JSON.parse(request.text).challenge })
    : otherwise;

/** Answers 200 once `released` says so, unless the request is given up first. */
export async function hang(request, released = () => false) {
  await until(() => request.signal.aborted || released());
  return 200;
}

export const addEndpoint = (agent, settings = {}, id = "e") =>
  agent.client.createConsumer({ id, url: `https://${id}.test/in`, verify: false, ...settings });

/** Waits until no attempt or challenge is in flight, and none can start. */
export function quiet(agent) {
  return until(async () => {
    await agent.runAlarms();
    return agent.inside((mailbox) => mailbox.background === 0);
  });
}
