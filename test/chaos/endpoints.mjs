// One server for every endpoint of a run. The first segment of a path says how that endpoint answers.
import { createServer } from "node:http";
import { buffer } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { serveOn } from "../support/index.mjs";
import { digest, moment } from "./journal.mjs";

const SLOWEST_MS = 400;

export async function startEndpoints(journal, random) {
  const revived = new Set();
  const counts = { slowAnswers: 0, deadAttempts: 0 };

  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => null);
    if (!body) return;
    const [, answers, agent, consumer] = request.url.split("/");
    const reader = `${agent}/${consumer}`;
    if (answers === "slowly") {
      counts.slowAnswers += 1;
      await sleep(random() * SLOWEST_MS);
    } else if (answers !== "promptly" && !revived.has(reader)) {
      counts.deadAttempts += 1;
      if (answers === "down") response.writeHead(503).end();
      return;
    }
    const { "x-hookhold-event-id": id, "idempotency-key": identifier, "x-hookhold-replay": replay } = request.headers;
    const chance = random();
    const ok = chance > 0.02;
    const hash = digest(body);
    journal.push({ type: "handled", reader, id, identifier, hash, ok, replay: replay === "true", at: moment() });
    if (chance < 0.005) request.socket.destroy();
    else response.writeHead(ok ? 200 : 503).end();
  });

  const { url } = await serveOn(server);
  return {
    counts,
    urlOf: (answers, agent, consumer) => `${url}/${answers}/${agent}/${consumer}`,
    revive: (agent, consumer) => revived.add(`${agent}/${consumer}`),
  };
}
