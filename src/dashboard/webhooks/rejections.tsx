import type { VNode } from "preact";
import { safeText } from "../../client/safe-text";
import type { Rejection } from "../../protocol/schemas/webhooks";
import { counted, sentence } from "../format";
import { refreshNow } from "../state/pulse";
import { useQuery } from "../state/query";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { Badge, Card, Loaded } from "../ui/layout";
import { Notice } from "../ui/notice";
import { Span, Time } from "../ui/time";
import { toast } from "../ui/toasts";

export function Rejections({ id }: { id: string }): VNode {
  const { client } = useSession();
  const query = useQuery(() => client.listRejections({ id, limit: 1000 }), [client, id]);
  const recover = async (): Promise<void> => {
    const { recovered, duplicates, remaining, warning } = await client.recoverWebhook({ id });
    refreshNow();
    if (recovered + duplicates === 0) {
      return toast(`None verifies yet. Put the cause right first, under Edit. ${warning ?? ""}`.trim(), {
        failed: true,
      });
    }
    const parts = [
      `Recovered ${counted(recovered, "event")}.`,
      duplicates > 0 && `${counted(duplicates, "repeat")} had arrived since.`,
      remaining > 0 && `Still refused: ${remaining}.`,
      warning,
    ];
    toast(parts.filter(Boolean).join(" "), {
      // A warning must be read, and only a failure stays on the screen.
      failed: Boolean(warning),
      link: { label: "View", href: href({ page: "deliveries", query: { webhook: id } }) },
    });
  };
  const canRecover = query.data?.data.some(({ recoverable }) => recoverable);
  return (
    <Card
      title="Rejections"
      about={canRecover ? "Put the cause right, then recover: the authentic requests become deliveries." : undefined}
      actions={canRecover && <Button label="Recover" icon="replay" onClick={recover} />}
    >
      {query.data && <Dropped {...query.data} />}
      <Loaded query={query}>
        {({ data: rejections }) =>
          rejections.length === 0 ? (
            <p class="muted">Nothing was refused lately. When a sender gets a 401, its cause is shown here.</p>
          ) : (
            <ul class="items">
              {byCause(rejections).map((same) => (
                <Cause key={same[0]?.hint} same={same} />
              ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}

function Dropped({ dropped, warning }: { dropped: number; warning?: string }): VNode | null {
  if (!warning && dropped === 0) return null;
  return (
    <Notice tone="warn">
      {warning ?? `${counted(dropped, "refused request")} had no room, and cannot be recovered.`}
    </Notice>
  );
}

/** Shows a webhook's latest rejection. It is fetched again only when the agent's `rejected` count changes. */
export function LastRejection({ id, rejected }: { id: string; rejected: number }): VNode | null {
  const { client } = useSession();
  const last = useQuery(() => client.listRejections({ id, limit: 1 }), [client, id, rejected], "once").data?.data[0];
  if (!last) return null;
  return (
    <p class="error">
      Rejected <Span at={last.at} /> ago: {sentence(last.reason).toLowerCase()}
    </p>
  );
}

function byCause(rejections: Rejection[]): Rejection[][] {
  const causes = new Map<string, Rejection[]>();
  for (const rejection of rejections) causes.set(rejection.hint, [...(causes.get(rejection.hint) ?? []), rejection]);
  return [...causes.values()];
}

function Cause({ same }: { same: Rejection[] }): VNode {
  const { reason, hint, at } = same[0] as Rejection;
  const lost = same.filter(({ recoverable }) => !recoverable).length;
  return (
    <li class="rejection">
      <Badge tone="bad">{sentence(reason)}</Badge>
      <span class="muted">
        {counted(same.length, "request")}, the last on <Time at={at} />
        {lost > 0 && `; ${lost} too large to recover`}
      </span>
      <p>{safeText(hint)}</p>
    </li>
  );
}
