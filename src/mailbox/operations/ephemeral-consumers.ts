// A developer's own copy of new events: a best-effort consumer that expires. A `consume` token may make and remove one.

import { notFound, tooMany } from "../../protocol/errors";
import { LIMITS } from "../../protocol/limits";
import { randomId } from "../../runtime/random";
import { consumerView, type ViewContext } from "./consumer-view";
import { settingsWarning, type WarningContext } from "./consumer-warnings";
import { addConsumer } from "./consumers";
import { checkExpressions } from "./expressions";
import type { Operations, Uses } from "./types";

type Context = ViewContext & WarningContext & Uses<"watchers" | "removal">;

export const ephemeralConsumerOperations: Operations<"createEphemeralConsumer" | "deleteEphemeralConsumer", Context> = {
  createEphemeralConsumer(context, { filter, expiresAfterIdleSeconds, label }) {
    checkExpressions({ filter });
    checkRoomForEphemeral(context);
    const settings = { ...(filter && { filter }), bestEffort: true, expiresAfterIdleSeconds };
    const consumer = addConsumer(context, {
      id: `ephemeral-${randomId(12)}${label ? `-${label}` : ""}`,
      enabled: true,
      ephemeral: true,
      ...settings,
    });
    return { ...consumerView(context, consumer), warning: settingsWarning(context, consumer, null) };
  },

  deleteEphemeralConsumer({ consumers, backlog, removal }, { id }) {
    const consumer = consumers.find(id);
    if (!consumer?.ephemeral || consumer.endpoint) throw notFound("consumer", id);
    const missed = backlog.missedOf(consumer);
    removal.start(consumer);
    return { id, deleted: true, missed };
  },
};

export function checkRoomForEphemeral({ consumers }: Uses<"consumers">): void {
  if (consumers.live().filter(({ ephemeral }) => ephemeral).length >= LIMITS.ephemeralConsumersPerAgent)
    throw tooMany("ephemeral consumer", LIMITS.ephemeralConsumersPerAgent);
}
