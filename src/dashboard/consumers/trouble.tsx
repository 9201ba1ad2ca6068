import type { VNode } from "preact";
import { consumerCondition } from "../../client/condition";
import { limitsOnWaiting } from "../../protocol/caveats";
import type { Consumer } from "../../protocol/schemas/consumers";
import { Notice } from "../ui/notice";
import { Time } from "../ui/time";
import { troubleOf } from "./consumer-state";
import { Enable } from "./remedies";

interface TroubleProps {
  consumer: Consumer;
  /** The portal's one button for an endpoint that is failing or was disabled. */
  recover?: VNode;
}

/** Why a consumer is not getting its events, and what to do about it. */
export function Trouble({ consumer, recover }: TroubleProps): VNode | null {
  const { id, health, retriesHeld } = consumer;
  const condition = consumerCondition(consumer);
  const limits = limitsOnWaiting(consumer).join(" ");
  if (condition === "auto_disabled") {
    return (
      <Notice tone="bad">
        <strong>Disabled automatically.</strong> {troubleOf(consumer)}
        <p>
          New events wait. Put the endpoint right, then {recover ? "press Recover" : "enable it"}. {limits}
        </p>
        <p>{recover ?? <Enable id={id} label="Enable" />}</p>
      </Notice>
    );
  }
  if (condition === "verification_failed") {
    return (
      <Notice tone="bad">
        <strong>The URL failed its challenge.</strong> {troubleOf(consumer)}
        <p>
          <Enable id={id} label="Verify again" />
        </p>
      </Notice>
    );
  }
  if (condition === "disabled") {
    return <Notice tone="warn">Events wait, and go out when you switch Send events on. {limits}</Notice>;
  }
  if (condition === "failing") {
    return (
      <Notice tone="bad">
        <strong>
          Failing
          {health.failingSince && (
            <>
              {" "}
              since <Time at={health.failingSince} />
            </>
          )}
          .
        </strong>{" "}
        {troubleOf(consumer)}
        {retriesHeld && <p>Its retries wait, and go one at a time until one succeeds. New events are still tried.</p>}
        {recover && <p>Once it is put right, Recover sends all that it has not received.</p>}
        {recover && <p>{recover}</p>}
      </Notice>
    );
  }
  return null;
}
