import { arrivalOf } from "../contract/arrival";
import { receivedBody, submit } from "../ingest/submit";
import { notFound } from "../protocol/errors";
import { PUBLISHED } from "../protocol/limits";
import { iso } from "../protocol/time";
import { randomId } from "../runtime/random";
import type { ApiHandler } from "./context";

const SOURCE = { id: PUBLISHED, uid: PUBLISHED, revision: "", provider: "hookhold" };

/** A published event skips verification. From the dedupe check on, it takes the same way as a sender's. */
export const publish: ApiHandler<"publish"> = async ({ request, env, ctx }, { agent, id, type, data }) => {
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
