// An agent on the real library, in a process of its own so that it can be killed. It writes down all that it sees.
import { openSync, writeSync } from "node:fs";
import { listen, Snooze } from "hookhold";
import { WebSocket } from "ws";
import { digest, moment, seeded } from "./journal.mjs";

const { url, agent, consumer, journal, seed, snoozes } = JSON.parse(process.argv[2]);
const random = seeded(seed);
const file = openSync(journal, "a");
const note = (entry) =>
  writeSync(file, `\n${JSON.stringify({ ...entry, reader: `${agent}/${consumer}`, at: moment() })}`);

// The library hides a repeat of what it has acked, so frames are noted as they come off the socket.
let socketOpenedAt = 0;
function openSocket(address, protocols) {
  const socket = new WebSocket(address, protocols);
  const openedAt = moment();
  socketOpenedAt = openedAt;
  return socket.on("message", (data, isBinary) => {
    const json = isBinary ? data.subarray(4, 4 + data.readUInt32BE(0)) : data;
    const ids = String(json) === "pong" ? undefined : JSON.parse(json).events?.map(({ id }) => id);
    if (ids) note({ type: "sent", ids, socket: openedAt });
  });
}

const onSettled = (ids) => note({ type: "confirmed", ids, socket: socketOpenedAt });
const options = {
  url,
  token: process.env.TOKEN,
  consumer,
  concurrency: 8,
  pingIntervalMs: 500,
  binaryFrames: true,
  openSocket,
  onSettled,
};

listen({ ...options, onError: () => {} }, async (event) => {
  if (snoozes && random() < 0.05) {
    const until = Date.now() + 1500;
    note({ type: "snoozed", id: event.id, receipt: event.receipt, until });
    throw new Snooze(new Date(until));
  }
  const hash = digest(await event.bytes());
  const ok = random() > 0.02;
  if (event.batch) note({ type: "group", id: event.id, ...event.batch, items: await event.json(), ok });
  else note({ type: "handled", id: event.id, identifier: event.externalId, hash, ok });
  if (!ok) throw new Error("Not this time");
});
