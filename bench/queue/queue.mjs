// What people build themselves: Express verifies each request, and BullMQ keeps it in Redis under the sender's id.
import { createHmac, timingSafeEqual } from "node:crypto";
import { Queue, Worker } from "bullmq";
import express from "express";

const NAME = "webhooks";
const connectionTo = (port) => ({ connection: { host: "127.0.0.1", port } });

export function openQueue(redisPort) {
  return new Queue(NAME, connectionTo(redisPort));
}

/** A finished job is kept, as its id is what recognises a repeat. */
export function startWorker(redisPort, concurrency, handle) {
  return new Worker(NAME, handle, { ...connectionTo(redisPort), concurrency });
}

export function createApp(queue, secret) {
  return express().post("/hooks/in", express.raw({ type: () => true, limit: "25mb" }), async (request, response) => {
    const { body, headers } = request;
    const ours = Buffer.from(`sha256=${createHmac("sha256", secret).update(body).digest("hex")}`);
    const theirs = Buffer.from(headers["x-hub-signature-256"] ?? "");
    if (ours.length !== theirs.length || !timingSafeEqual(ours, theirs)) return response.sendStatus(401);
    const data = { headers, body: body.toString() };
    const job = await queue.add(headers["x-github-event"], data, { jobId: headers["x-github-delivery"] });
    response.json({ queued: job.id });
  });
}
