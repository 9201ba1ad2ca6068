// A developer's own copy of new events: a best-effort consumer that expires. A `consume` token may make one, and remove its own.

import { createHash } from "node:crypto";
import { invalid, notFound, RelayError } from "../../protocol/errors";
import { randomId } from "../../runtime/random";
import { OWNER } from "../access/allowances";
import { socketConsumer } from "../dispatch/sockets/connections";
import { consumerView, type ViewContext } from "./consumer-view";
import { settingsWarning, type WarningContext } from "./consumer-warnings";
import { addConsumer, checkRoomFor, type Draft } from "./consumers";
import { patched } from "./editing";
import { checkExpressions } from "./expressions";
import type { Operations, Uses } from "./types";

type Context = ViewContext & WarningContext & Uses<"signals" | "removal" | "allowances" | "party" | "caller">;

export const ephemeralConsumerOperations: Operations<"createEphemeralConsumer" | "deleteEphemeralConsumer", Context> = {
  createEphemeralConsumer(context, { filter, expiresAfterIdleSeconds, label, copyOf }) {
    const { caller, consumers } = context;
    checkExpressions({ filter });
    const id = copyOf
      ? `wait-${createHash("sha256")
          .update(JSON.stringify([caller?.id, copyOf, filter]))
          .digest("hex")
          .slice(0, 12)}`
      : `ephemeral-${randomId(12)}${label ? `-${label}` : ""}`;
    const known = consumers.find(id);
    if (known) return consumerView(context, known);

    const draft = patched<Draft>(
      { id, enabled: true, ephemeral: true, bestEffort: true, expiresAfterIdleSeconds },
      {
        filter,
        madeBy: caller?.id,
        isNarrow: context.party !== OWNER || undefined,
        ...(copyOf && settingsOfCopy(context, copyOf)),
      },
    );
    checkRoomFor(context, draft);
    const consumer = addConsumer(context, draft);
    return { ...consumerView(context, consumer), warning: settingsWarning(context, consumer, null) };
  },

  deleteEphemeralConsumer({ consumers, backlog, removal, caller, party }, { id }) {
    const consumer = consumers.find(id);
    if (!consumer?.ephemeral || consumer.endpoint) throw notFound("consumer", id);
    if (party !== OWNER && consumer.madeBy !== caller?.id)
      throw new RelayError(403, "forbidden", `Another token made "${id}", so this one cannot delete it.`);
    const missed = backlog.missedOf(consumer);
    removal.start(consumer);
    return { id, deleted: true, missed };
  },
};

/** An agent need not have `default`, and a copy of that is then narrowed by nothing. */
function settingsOfCopy({ share, consumers }: Context, id: string): Partial<Draft> {
  if (id === "default" && !consumers.find(id)) return { copyOf: { id } };
  const { filter, transform, policy, copyOf } = socketConsumer(share, id);
  if (copyOf) throw invalid("copyOf", `"${id}" is a copy itself. Name "${copyOf.id}"`);
  return { copyOf: { id, filter }, transform, policy };
}
