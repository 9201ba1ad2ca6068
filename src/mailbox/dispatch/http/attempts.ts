// One attempt at an endpoint: the signed request, and what its reply means for the job and the endpoint.

import { isDeepStrictEqual } from "node:util";
import { signerOf } from "../../../contract/attempt-format";
import type { Outgoing, Reply } from "../../../contract/egress";
import { withoutSealedOverlaps } from "../../../contract/secret-fields";
import { succeeded } from "../../../http/send";
import { forwardHeaders, forwardUrl, headerSafe } from "../../../protocol/forward";
import { isRenamed, withOwnNames } from "../../../protocol/own-headers";
import { liveSecrets, sign } from "../../../providers";
import type { Inbound } from "../../../providers/types";
import { maskOf } from "../../access/masks";
import { extraHeadersOf } from "../../access/share";
import type { Notices } from "../../notices/notices";
import type { Budget } from "../../queue/budget";
import type { Queue } from "../../queue/queue";
import { LATE_REPLY, type Replies } from "../../queue/replies";
import { policyOf } from "../../queue/retry";
import type { Attempts } from "../../storage/attempts";
import type { Clock } from "../../storage/clock";
import type { ConsumerRecord, Consumers, Endpoint } from "../../storage/consumers";
import { headersOf } from "../../storage/deliveries";
import { type Job, State } from "../../storage/job";
import type { JobQueries } from "../../storage/job-queries";
import type { Checkout, Message } from "../checkout";
import type { Occurrences } from "../occurrence";
import type { SenderSignature } from "../sender-signature";
import { EGRESS_MARGIN_MS } from "./connection-pool";
import { type Observation, observe, reasonToDisable } from "./disable-rules";
import { callbackRequest, FINAL_STATUSES } from "./subscription";
import type { HttpTask } from "./task";

/** The lease outlasts the request's timeout, so it runs out only if the reply could not be stored. */
const LEASE_MARGIN_MS = EGRESS_MARGIN_MS + 1000;
const PLAIN_BATCH_TYPE = "batch";

interface Dependencies {
  clock: Clock;
  consumers: Consumers;
  jobs: JobQueries;
  attempts: Attempts;
  queue: Queue;
  replies: Replies;
  checkout: Checkout;
  senderSignature: SenderSignature;
  notices: Notices;
  occurrences: Occurrences;
  /** The position that a subscription's client may safely store. */
  cursorOf(consumer: ConsumerRecord): string;
}

export class EndpointAttempts {
  constructor(private readonly deps: Dependencies) {}

  /** Leases the job to `holder`, and returns its request. Returns undefined if the job could not be sent, and has failed. */
  start(
    consumer: ConsumerRecord,
    ready: Job,
    holder: string,
    budget: Budget,
  ): (HttpTask & Pick<Job, "sentBytes">) | undefined {
    const { timeoutMs } = policyOf(consumer);
    const encode = (message: Message): HttpTask & Pick<Job, "sentBytes"> => {
      const { job, event } = message;
      const request = {
        ...(consumer.endpoint?.subscription
          ? this.callbackFor(consumer, message)
          : this.requestFor(consumer.endpoint as Endpoint, message)),
        ofCustomer: consumer.endpoint?.ofCustomer,
        wantsWhole: event.replyBy !== undefined,
      };
      const record = (reply: Reply): void => this.record(consumer, job, reply, request.wantsWhole);
      return { run: (send) => send(request, timeoutMs), record, sentBytes: job.sentBytes };
    };
    return this.deps.checkout.take(consumer, [ready], {
      holder,
      forMs: timeoutMs + LEASE_MARGIN_MS,
      budget,
      encode,
    })[0];
  }

  private requestFor(endpoint: Endpoint, message: Message): Inbound {
    const event = { ...message.event, headers: headersOf(message) };
    if (message.senderId) event.id = exactHeader(message.senderId);
    if (event.batch && isRenamed(endpoint)) event.eventType = PLAIN_BATCH_TYPE;
    const { url, signing, secret, forwardedHeaders } = endpoint;
    const { now } = this.deps.clock;
    let request: Inbound = {
      method: event.method,
      // A signature over the URL must cover it as fetch will spell it.
      url: new URL(forwardUrl(url, event)).href,
      headers: forwardHeaders(event, { forwardedHeaders }),
      body: message.body(),
    };
    const ours = {
      secret,
      previousSecrets: liveSecrets(withoutSealedOverlaps(endpoint), now).slice(1),
      now,
      id: event.id,
      eventType: event.eventType === null ? undefined : headerSafe(event.eventType),
    };
    const { senderSignature } = this.deps;
    if (signing === "original") request = senderSignature.renew(event, request);
    else if (!signing && !event.transformed && !event.batch) request = senderSignature.refresh(event, request);
    const named = withOwnNames(sign(request, { ...ours, provider: "hookhold" }).headers, endpoint);
    const extra = extraHeadersOf(endpoint);
    const signer = signerOf(signing);
    // A scheme signs last, so that it can cover a renamed header. A custom one can cover an extra header too.
    const unsigned = { ...request, headers: signer?.scheme ? { ...named, ...extra } : named };
    const { headers } = signer ? sign(unsigned, { ...ours, ...signer }) : unsigned;
    return { ...request, headers: { ...headers, ...extra } };
  }

  private callbackFor(consumer: ConsumerRecord, message: Message): Outgoing {
    const { clock, occurrences, cursorOf } = this.deps;
    const endpoint = consumer.endpoint as Endpoint;
    const id = occurrences.eventIdOf(message, consumer.filter);
    const json = occurrences.of(message, consumer.filter, { cursor: cursorOf(consumer) });
    return callbackRequest({ id: consumer.id, endpoint }, id, json, clock.now, message.event.via);
  }

  /** `started` and `leased` are the consumer and the job as they were when the attempt began. */
  private record(started: ConsumerRecord, leased: Job, reply: Reply, isAwaited: boolean): void {
    const { clock, consumers, jobs, attempts, queue, replies } = this.deps;
    const consumer = consumers.liveByKey(started.key);
    if (!consumer?.endpoint) return;
    const [job] = jobs.find(consumer.key, [leased.seq], [State.leased]);
    if (job?.leases !== leased.leases) return;

    const { statusCode } = reply;
    const { error, response } = maskOf(started.endpoint as Endpoint).value({
      error: reply.error,
      response: reply.response,
    });
    if (reply.lost) {
      queue.failAttempt(consumer, job, { outcome: "dropped", error });
      return;
    }
    const delivered = succeeded(reply);
    const failedBeforeAt = attempts.previousFailureAt(consumer.key, job);
    let usedUp = false;
    if (delivered) {
      const late = isAwaited && !replies.deadline(consumer, job.seq) ? LATE_REPLY : null;
      queue.complete(consumer, [job], {
        outcome: "delivered",
        statusCode,
        error: error ?? late,
        response,
        reply: reply.whole,
      });
    } else {
      const outcome = reply.timedOut && statusCode === null ? "timeout" : "failed";
      const final = consumer.endpoint.subscription && FINAL_STATUSES.includes(statusCode);
      const failure = { outcome, statusCode, error, response, notBeforeMs: reply.retryAfterMs, final } as const;
      usedUp = queue.failAttempt(consumer, job, failure).delayMs === null;
    }
    if (consumer.enabled && consumer.endpoint.url === started.endpoint?.url) {
      const seen = { now: clock.now, delivered, statusCode, usedUp, failedBeforeAt };
      this.applyDisableRules(consumer, consumer.endpoint, seen);
    }
  }

  private applyDisableRules(consumer: ConsumerRecord, endpoint: Endpoint, seen: Observation): void {
    const { consumers, notices } = this.deps;
    const rules = policyOf(consumer).disableOn;
    const health = observe(rules, endpoint.health, seen);
    const reason = reasonToDisable(rules, health, seen);
    if (reason) {
      consumers.put({ ...consumer, enabled: false, endpoint: { ...endpoint, health, autoDisabledReason: reason } });
      notices.endpointDisabled(consumer, reason);
    } else if (!isDeepStrictEqual(health, endpoint.health)) {
      consumers.put({ ...consumer, endpoint: { ...endpoint, health } });
    }
  }
}

/** HTTP trims a header's value, and the signature over it would then fail. */
function exactHeader(text: string): string {
  return headerSafe(text).replace(/^ | $/g, "%20");
}
