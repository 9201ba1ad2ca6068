// A relay that now and then calls an empty mailbox full, and whose backfills leave a match unaccounted for.
import relay, { Mailbox as Real } from "../../../dist/worker.js";

export { Directory, Egress } from "../../../dist/worker.js";

export class Mailbox extends Real {
  #calls = 0;

  accept(arrival, body) {
    return ++this.#calls % 10 === 0 ? JSON.stringify({ outcome: "full" }) : super.accept(arrival, body);
  }
}

export default {
  async fetch(request, env, context) {
    const response = await relay.fetch(request, env, context);
    if (request.method !== "GET" || !new URL(request.url).pathname.endsWith("/replay")) return response;
    const { data, next } = await response.json();
    return Response.json({ data: data.map((backfill) => ({ ...backfill, queued: backfill.queued - 1 })), next });
  },
};
