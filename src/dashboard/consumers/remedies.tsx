// The buttons that deal with a consumer's trouble, for its own page and for Overview.

import type { VNode } from "preact";
import type { Client } from "../../client/client";
import type { Consumer } from "../../protocol/schemas/consumers";
import { counted } from "../format";
import { refreshNow } from "../state/pulse";
import { listAll } from "../state/relay";
import { useSession } from "../state/session";
import { Allowed } from "../ui/allowed";
import { Button } from "../ui/button";
import { confirmDestruction } from "../ui/prompts";
import { toast } from "../ui/toasts";

export function RetryNow({ id }: { id: string }): VNode {
  const { client } = useSession();
  const retry = async (): Promise<void> => {
    const { warning } = await client.retryConsumer({ id });
    refreshNow();
    if (!warning) toast("Its waiting retries go now.");
  };
  return (
    <Allowed to="retryConsumer">
      <Button label="Retry now" onClick={retry} />
    </Allowed>
  );
}

/** Enabling also sends a new challenge to an endpoint that failed one. */
export function Enable({ id, label }: { id: string; label: string }): VNode {
  const { client } = useSession();
  return (
    <Allowed to="updateConsumer">
      <Button label={label} onClick={() => client.updateConsumer({ id, enabled: true }).then(refreshNow)} />
    </Allowed>
  );
}

export async function askToDelete(client: Client, { id, pending }: Consumer, then?: () => void): Promise<void> {
  const served = (await listAll(client.listWebhooks))
    .filter(({ reply }) => reply?.consumer === id)
    .map((one) => one.id);
  const replies =
    served.length > 0 ? ` It gives the replies of ${served.join(", ")}, whose senders will get none.` : "";
  confirmDestruction({
    title: `Delete ${id}?`,
    consequence: `Its backlog of ${counted(pending, "event")} will be gone. The deliveries stay, with what it had delivered or failed.${replies}`,
    action: "Delete consumer",
    run: () => client.deleteConsumer({ id }).then(then),
  });
}
