import { createServer as createHttpServer, request as httpRequest } from "node:http";
import { connect, createServer } from "node:net";
import WebSocket, { WebSocketServer } from "ws";
import { serveOn } from "./server.mjs";

/** A TCP link to a loopback port, which can fail as a network does. Connections made after a fault work again. */
export async function unreliableLink(port) {
  const pairs = new Set();
  const server = createServer((near) => {
    const pair = { near, far: connect(port, "127.0.0.1") };
    pairs.add(pair);
    link.connections++;
    for (const socket of [near, pair.far]) socket.on("error", () => {});
    near.pipe(pair.far).pipe(near);
    near.on("close", () => pair.stalled || pair.far.destroy());
    pair.far.on("close", () => pair.stalled || near.destroy());
  });
  const link = Object.assign(await serveOn(server), {
    connections: 0,
    /** Stops passing bytes, and tells neither end. With "up", only what the client sends is lost. */
    stall(direction = "both") {
      for (const pair of pairs) {
        pair.stalled = true;
        pair.near.unpipe(pair.far).resume();
        if (direction === "both") pair.far.unpipe(pair.near).resume();
      }
    },
    cut() {
      for (const { near, far } of pairs) for (const socket of [near, far]) socket.destroy();
      pairs.clear();
    },
  });
  return link;
}

/** A forward proxy that knows one name, and leads it to a loopback port. `asked` lists what it was asked for. */
export async function namedProxy(name, port) {
  const asked = [];
  const server = createHttpServer((incoming, response) => {
    const { hostname, pathname, search } = new URL(incoming.url);
    asked.push(`${incoming.method} ${hostname}${pathname}`);
    if (hostname !== name) return void response.writeHead(502).end();
    passOn(incoming, response, port, pathname + search);
  });
  server.on("connect", (incoming, near) => {
    asked.push(`CONNECT ${incoming.url}`);
    if (incoming.url.split(":")[0] !== name) return void near.end("HTTP/1.1 502 Bad Gateway\r\n\r\n");
    const far = connect(port, "127.0.0.1", () =>
      near.write("HTTP/1.1 200 OK\r\n\r\n", () => near.pipe(far).pipe(near)),
    );
    far.on("error", () => near.destroy());
    near.on("error", () => {}).on("close", () => far.destroy());
  });
  return Object.assign(await serveOn(server), { asked });
}

/**
 * Stands before a relay, and tells a listener that the ack deadline is 20 ms while the real one stays long, so that a
 * stalled machine misses none. `renewals` has the receipts of each `working` frame. `refusals` are statuses for the next
 * plain requests, as from a tunnel that is down. `asked` has the paths of all plain requests.
 */
export async function hurryingProxy(port) {
  const [renewals, refusals, asked] = [[], [], []];
  const server = createHttpServer((incoming, response) => {
    asked.push(incoming.url);
    if (refusals.length > 0) response.writeHead(refusals.shift()).end("The tunnel is down");
    else passOn(incoming, response, port, incoming.url);
  });
  new WebSocketServer({ server }).on("connection", (near, { url, headers }) => {
    const inText = headers["sec-websocket-protocol"].split(/, */).filter((offer) => !offer.endsWith(".binary"));
    const far = new WebSocket(`ws://127.0.0.1:${port}${url}`, inText);
    far.on("message", (frame) => near.send(String(frame).replace(/"timeoutMs":\d+/, '"timeoutMs":20')));
    near.on("message", (frame) => {
      if (frame.includes('"working"')) renewals.push(JSON.parse(frame).receipts);
      far.send(String(frame));
    });
    far.on("error", () => {}).on("close", () => near.terminate());
    near.on("error", () => {}).on("close", (code) => (code >= 4000 ? far.close(code) : far.terminate()));
  });
  return Object.assign(await serveOn(server), { renewals, refusals, asked });
}

function passOn(incoming, response, port, path) {
  const { method, headers } = incoming;
  const onward = httpRequest({ host: "127.0.0.1", port, path, method, headers }, (answer) =>
    answer.pipe(response.writeHead(answer.statusCode, answer.headers)),
  );
  incoming.pipe(onward.on("error", () => response.destroy()));
}
