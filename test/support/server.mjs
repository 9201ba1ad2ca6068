import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTlsServer } from "node:https";
import { buffer } from "node:stream/consumers";
import { until } from "./wait.mjs";

const open = new Set();

export function closeServers() {
  return Promise.all([...open].map((server) => server.close()));
}

/** Puts any server on a loopback port, until the test file ends. */
export async function serveOn(server, { host = "127.0.0.1", port = 0 } = {}) {
  const sockets = new Set();
  server.on("connection", (socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
  await once(server.listen(port, host), "listening");
  const handle = {
    port: server.address().port,
    url: `http://${host.includes(":") ? `[${host}]` : host}:${server.address().port}`,
    close() {
      open.delete(handle);
      for (const socket of sockets) socket.destroy();
      return new Promise((resolve) => server.close(resolve));
    },
  };
  open.add(handle);
  return handle;
}

/**
 * An HTTP server that records each request as `{ method, url, headers, body }`. `respond(request, response)` may
 * return a status; if it returns nothing, the answer is its own business. It can be replaced: `server.respond = …`.
 */
export async function recordingServer(respond = () => 200, { tls, ...where } = {}) {
  const requests = [];
  const onRequest = async (incoming, response) => {
    const body = await buffer(incoming).catch(() => null);
    if (!body) return;
    const request = { method: incoming.method, url: incoming.url, headers: incoming.headers, body };
    requests.push(request);
    const status = await server.respond(request, response);
    if (typeof status === "number") response.writeHead(status).end();
  };
  const server = await serveOn(tls ? createTlsServer(tls, onRequest) : createServer(onRequest), where);
  return Object.assign(server, {
    url: tls ? server.url.replace("http", "https") : server.url,
    requests,
    respond,
    /** Waits for at least this many requests, and gives them all. */
    received: (count) => until(() => requests.length >= count && requests),
  });
}

/** Answers the relay's challenge to a new endpoint, and says whether this request was one. */
export function answerChallenge(request, response) {
  const challenge = request.headers["x-hookhold-challenge"];
  if (challenge) response.setHeader("content-type", "application/json").end(JSON.stringify({ challenge }));
  return Boolean(challenge);
}

/** A port that nothing listens on. It is below those that the system hands out, so no other test's server gets it. */
export async function freePort() {
  const server = await until(() => serveOn(createServer(), { port: randomInt(20_000, 32_000) }).catch(() => null));
  await server.close();
  return server.port;
}
