import { mayCall } from "../../protocol/access";
import { warningOf } from "../../protocol/advice";
import { cursorAt, cursorPosition } from "../../protocol/paging";
import type { Account, Trace } from "../../protocol/schemas/trace";
import { iso } from "../../protocol/time";
import { Budget } from "../queue/budget";
import { REJECTIONS_KEPT_MS } from "../storage/rejections";
import { PUBLISHING } from "../storage/settings";
import type { Found } from "../trace/finder";
import { rejectionView } from "./rejections";
import type { Operations, Uses } from "./types";

type Context = Uses<
  | "clock"
  | "agent"
  | "webhooks"
  | "rejections"
  | "rejectionTable"
  | "masks"
  | "finder"
  | "accounts"
  | "history"
  | "share"
  | "caller"
  | "party"
>;

const MOST_LISTED = 20;
const NOTHING: Found = { rows: [], removed: [], rest: null };

export const traceOperations: Operations<"trace", Context> = {
  trace(context, { id, cursor }) {
    const { clock, agent, rejectionTable, finder, accounts, history, share, caller } = context;
    const seesRejections = !caller || mayCall(caller, "listRejections");
    const rejections = seesRejections && !cursor ? rejectionsOf(context, id) : [];
    // No delivery has a rejection's own id, so history is not looked through for it.
    const { rows, removed, rest } =
      rejections[0]?.id === id.toLowerCase()
        ? NOTHING
        : finder.find(id, share, cursor ? cursorPosition(cursor) : undefined);
    const budget = new Budget();
    const deliveries = rows.slice(0, MOST_LISTED).map((row) => ({
      ...history.describe(row.id, share),
      accounts: accounts.of(share.requireDelivery(row.id), share, budget).map((one) => asCallerSees(context, one)),
    }));
    const rejectedSince = Math.max(agent.get().createdAt, clock.now - REJECTIONS_KEPT_MS, rejectionTable.claimsFrom);
    return {
      deliveries,
      rejections,
      removed,
      since: { deliveries: iso(finder.reachFor(id)), rejections: seesRejections ? iso(rejectedSince) : undefined },
      next: rest === null || rows.length >= MOST_LISTED ? null : cursorAt(rest),
      warning: warningOf(
        rows.length > MOST_LISTED && `${rows.length} deliveries have this id. These are the first ${MOST_LISTED}.`,
        seesRejections && rows.length + rejections.length === 0 && unkeptWarning(context),
      ),
    };
  },
};

function rejectionsOf(context: Context, id: string): Trace["rejections"] {
  const { webhooks, rejectionTable } = context;
  const own = rejectionTable.find(id.toLowerCase());
  return (own ? [own] : rejectionTable.claiming(id, MOST_LISTED))
    .map((row) => ({ ...rejectionView(context, row), webhook: (webhooks.byUid(row.webhook) ?? PUBLISHING).id }))
    .reverse();
}

/** What could have come, and left no record. */
function unkeptWarning({ webhooks, rejections }: Context): string | undefined {
  const named = (all: { id: string }[]): string => all.map(({ id }) => `"${id}"`).join(", ");
  const dropping = webhooks.all().filter(({ uid }) => rejections.dropped(uid).signed > 0);
  const disabled = webhooks.all().filter(({ enabled }) => !enabled);
  return warningOf(
    dropping.length > 0 && `Not every refused request was kept, at ${named(dropping)}.`,
    disabled.length > 0 && `A disabled webhook answers 404 and keeps nothing: ${named(disabled)}.`,
  );
}

/** A token learns no more of a filter or a batch's key here than it could from the consumer's settings. */
function asCallerSees({ share, caller }: Context, account: Account): Account {
  const { skipped, batch } = account;
  if (!caller || (mayCall(caller, "getConsumer") && !share.isPortal)) return account;
  const isOpen = share.isPortal && skipped?.part === "eventTypes";
  return {
    ...account,
    skipped: skipped && !isOpen ? { reason: skipped.reason } : skipped,
    batch: batch && share.isPortal ? { ...batch, key: null } : batch,
  };
}
