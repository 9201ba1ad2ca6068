// A Cloudflare Worker that takes events from the relay as an endpoint, and publishes one of its own.
// docs/recipes.md has the steps to set it up.
import { answerChallenge, createClient, SignatureError, verifySignature } from "hookhold-client";

export default {
  async fetch(request, env) {
    const challenge = await answerChallenge(request);
    if (challenge) return challenge;

    let event;
    try {
      event = await verifySignature(request, env.ENDPOINT_SECRET);
    } catch (error) {
      if (error instanceof SignatureError) return new Response(error.message, { status: 401 });
      throw error;
    }

    const { orderId } = await request.json();
    const relay = createClient({ url: env.HOOKHOLD_URL, token: env.HOOKHOLD_TOKEN });
    // An event can come twice. With this id, the relay drops the second publish as a duplicate.
    await relay.publish({ type: "order.confirmed", id: `confirm-${event.id}`, data: { orderId } });
    return new Response(null, { status: 204 }); // a 2xx acks the event
  },
};
