import { receivedBody, submit } from "../ingest/submit";
import { arrivalOf } from "../mailbox/arrivals";
import { notFound } from "../protocol/errors";
import { PUBLISHED } from "../protocol/limits";
import { iso } from "../protocol/time";
import { randomId } from "../runtime/random";
import type { Handler } from "./call";

const SOURCE = { id: PUBLISHED, uid: PUBLISHED, revision: "", provider: "hookhold" };

/** The owner's own event goes the same way as a sender's, from the ledger on. */
export const publish: Handler<"publish"> = async ({ request, env, ctx }, { agent, id, type, data }) => {
  const json = JSON.stringify({ id: id ?? `evt_${randomId(26)}`, type, created_at: iso(Date.now()), data });
  const body = new TextEncoder().encode(json);
  const via = request.headers.get("x-hookhold-via");
  const arrival = arrivalOf(
    SOURCE,
    { method: "POST", url: "", headers: via ? { "x-hookhold-via": via } : {}, body },
    "",
    {
      kind: "event",
      eventType: type,
      externalId: id ?? null,
      identity: id ?? null,
      headers: { "content-type": "application/json" },
      query: "",
    },
  );
  const outcome = await submit({ env, ctx, agent }, arrival, body);
  if (outcome.outcome === "stale") throw notFound("agent", agent);
  return receivedBody(arrival, outcome);
};
