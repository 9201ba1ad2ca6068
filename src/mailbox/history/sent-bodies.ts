// An event as a consumer is sent it, made again for a client that asks for its body or for a signature over it.

import { PayloadError } from "../../payload/error";
import { RelayError } from "../../protocol/errors";
import { PUBLISHED } from "../../protocol/limits";
import type { Masks } from "../access/masks";
import type { Share } from "../access/share";
import type { PastSettings } from "../changes/past-settings";
import type { BatchRenderer } from "../dispatch/batch";
import type { Renderer } from "../dispatch/render";
import type { Sent } from "../dispatch/sender-signature";
import { Budget } from "../queue/budget";
import type { ConsumerRecord } from "../storage/consumers";
import { isBatchId, leaderSeqOf } from "../storage/ids";
import { ANY, type Job } from "../storage/job";
import type { JobQueries } from "../storage/job-queries";

interface Dependencies {
  jobs: JobQueries;
  renderer: Renderer;
  batches: BatchRenderer;
  masks: Masks;
  pastSettings: PastSettings;
}

export class SentBodies {
  constructor(private readonly deps: Dependencies) {}

  /**
   * `id` is a batch's or a delivery's. A delivery is transformed only if `consumer` is given. With `asSent`, by the
   * settings of its latest attempt.
   */
  of(id: string, consumer: string | undefined, share: Share, asSent: boolean = false): Sent {
    const { renderer, jobs } = this.deps;
    try {
      if (isBatchId(id)) return this.batch(id, consumer, share, asSent);
      const row = share.requireDelivery(id);
      const named = consumer ? share.requireConsumer(consumer) : undefined;
      const shapedBy = named && asSent ? this.asAt(named, jobs.find(named.key, [row.seq], ANY)[0]) : named;
      return { ...renderer.render(row, shapedBy?.transform, new Budget(), shapedBy?.endpoint), shapedBy };
    } catch (error) {
      throw error instanceof PayloadError ? new RelayError(422, "transform_failed", `${error.message}.`) : error;
    }
  }

  /** The group that this job leads, or undefined if the share does not reach it. */
  ofGroup(consumer: ConsumerRecord, leader: Job, share: Share, budget: Budget): Sent | undefined {
    const { batches, masks } = this.deps;
    const rendered = batches.render(consumer, leader, budget);
    if (share.isPortal && rendered.event.webhook !== PUBLISHED) return undefined;
    const body = share.isMasked ? () => masks.batch(rendered.event.batch?.ids ?? [], rendered.body()) : rendered.body;
    return { ...rendered, body, shapedBy: consumer };
  }

  private asAt(consumer: ConsumerRecord, job: Job | undefined): ConsumerRecord {
    return job?.startedAt ? this.deps.pastSettings.atTime(consumer, job.startedAt).consumer : consumer;
  }

  private batch(id: string, named: string | undefined, share: Share, asSent: boolean): Sent {
    const { jobs, batches } = this.deps;
    for (const consumer of named ? [share.requireConsumer(named)] : share.consumers()) {
      const [leader] = jobs.find(consumer.key, [leaderSeqOf(id) ?? 0], ANY);
      if (!leader || leader.members === null || batches.idOf(consumer, leader) !== id) continue;
      const sent = this.ofGroup(asSent ? this.asAt(consumer, leader) : consumer, leader, share, new Budget());
      if (sent) return sent;
    }
    const why = "Some of its events may have been replayed, or passed their retention.";
    throw new RelayError(404, "delivery_not_found", `There is no batch "${id}". ${why}`);
  }
}
