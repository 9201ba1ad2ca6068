import { setTimeout as sleep } from "node:timers/promises";
import type { Client } from "../../client/client";
import { RelayError } from "../../protocol/errors";
import { note } from "../output/terminal";
import { removeUnusedDemo } from "../serve/demo";

const DELAYS_MS: number[] = [250, 1000, 3000];

const REPEATABLE = [
  "exportAgent",
  "importAgent",
  "listAgents",
  "getAgent",
  "updateAgent",
  "listConsumers",
  "updateConsumer",
  "getRelay",
  "updateRelay",
  "exportRelay",
  "importRelay",
  "listEventTypes",
  "createEventType",
] as const;

export type TransferClient = Pick<Client, (typeof REPEATABLE)[number]>;

/** A transfer makes many calls that are safe to repeat, so it rides out a restart or a passing fault. */
export function withRetries(client: Client): TransferClient {
  let hasAnswered = false;
  const retrying =
    (call: (input: never) => Promise<unknown>) =>
    async (input: never): Promise<unknown> => {
      for (let tries = 0; ; tries++) {
        try {
          const answer = await call(input);
          hasAnswered = true;
          return answer;
        } catch (error) {
          // A relay that was never reached is more likely a wrong address.
          const mayPass = error instanceof RelayError && (error.status >= 500 || (error.status === 0 && hasAnswered));
          if (!mayPass || tries === DELAYS_MS.length) throw error;
          await sleep(DELAYS_MS[tries]);
        }
      }
    };
  const calls = { ...client, importAgent: importOverDemo(client) };
  return Object.fromEntries(REPEATABLE.map((name) => [name, retrying(calls[name])])) as TransferClient;
}

function importOverDemo(client: Client): Client["importAgent"] {
  return (input) =>
    client.importAgent(input).catch(async (error: unknown) => {
      const isTaken = error instanceof RelayError && error.code === "agent_exists";
      if (!isTaken || !(await removeUnusedDemo(client, input.agent))) throw error;
      note(`The unused agent ${input.agent} has made way for the one in the file.`);
      return client.importAgent(input);
    });
}
