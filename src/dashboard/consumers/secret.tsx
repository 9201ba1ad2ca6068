// An endpoint's signing secret, in the dashboard and in the portal.
import type { VNode } from "preact";
import type { Consumer } from "../../protocol/schemas/consumers";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { askToRotate, Overlaps } from "../ui/rotation";
import { wording } from "../wording";

export function ReplaceSecret({ id, verb }: { id: string; verb: string }): VNode {
  const { client } = useSession();
  const ask = (): void =>
    askToRotate({
      title: `${verb} the secret of ${wording.nameOf(id)}`,
      action: verb,
      of: "secret",
      chosenBy: "owner",
      about: "Leave it empty for a random one.",
      overlapHint: "Requests carry its signature too until then.",
      rotate: (input) => client.rotateConsumer({ id, ...input }),
    });
  return <Button label={`${verb} secret`} onClick={ask} />;
}

export function OldSecrets({ consumer: { id, previousSecrets } }: { consumer: Consumer }): VNode {
  const { client } = useSession();
  return (
    <Overlaps
      ends={previousSecrets}
      verb="Signs"
      consequence="A handler that still has an old secret will refuse every request from now on."
      call="endConsumerOverlap"
      end={() => client.endConsumerOverlap({ id })}
    />
  );
}
