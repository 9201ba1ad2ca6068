import type { CallInput, Client } from "../../client/client";
import type { Consumer } from "../../protocol/schemas/consumers";
import type { Creation } from "../state/creation";
import { listAll } from "../state/relay";

/** Makes a consumer, or after a lost answer gives the one that was made these settings, and a secret that can be shown. */
export function createConsumer(
  client: Client,
  creation: Creation,
  input: CallInput<"createConsumer">,
): Promise<Consumer> {
  const { kind: _, ...settings } = input;
  const { id } = input;
  return creation.run({
    name: id,
    list: async () => (await listAll(client.listConsumers)).filter((one) => one.id === id),
    make: () => client.createConsumer(input),
    async resume({ kind }) {
      const secret = kind === "http" ? (await client.rotateConsumer({ id, overlapSeconds: 0 })).secret : undefined;
      return { ...(await client.updateConsumer(settings)), secret };
    },
  });
}
