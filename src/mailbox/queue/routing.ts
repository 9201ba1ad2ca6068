// Whether a consumer gets a delivery, and under which order key.

import { PayloadError } from "../../payload/error";
import { passes } from "../../payload/filter";
import { orderKeyOf } from "../../payload/key";
import type { Subject } from "../../payload/subject";
import { LIMITS, WAITS } from "../../protocol/limits";
import { mayReceive, ONLY_PUBLISHED } from "../access/share";
import type { ConsumerRecord } from "../storage/consumers";

/** A consumer that is to get a delivery, and the key that orders the delivery for it. */
export interface Target {
  consumer: ConsumerRecord;
  orderKey: string | null;
  /** The consumer's filter or key erred on this delivery, so its job fails at once. */
  error?: string;
}

/** Returns undefined if the delivery does not pass the filter. With `unfiltered`, the filter is not asked. */
export function route(consumer: ConsumerRecord, subject: Subject, unfiltered: boolean = false): Target | undefined {
  try {
    const own = consumer.isNarrow ? subject.within(LIMITS.narrowSteps) : subject;
    if (!unfiltered && !(passes(consumer.filter, own) && passes(consumer.copyOf?.filter, subject))) return undefined;
    // A customer's key may not read such an event, because the key's error could quote it.
    if (!mayReceive(consumer, subject)) return { consumer, orderKey: null, error: ONLY_PUBLISHED };
    // A consumer's keys are made for its own events, and a digest must not hold back the end of a wait.
    if (subject.webhook === WAITS && (consumer.batch || consumer.order !== "strict"))
      return { consumer, orderKey: null };
    return { consumer, orderKey: orderKeyOf(consumer, own) };
  } catch (error) {
    if (error instanceof PayloadError) return { consumer, orderKey: null, error: error.message };
    throw error;
  }
}

/** A model chooses what its test event says, so that event must reach nothing that takes it for a real one. */
export function takesModelsTest({ id, endpoint, ephemeral, byModel }: ConsumerRecord, modelsOwn?: string): boolean {
  return Boolean(ephemeral || (!endpoint && (byModel || id === modelsOwn)));
}
