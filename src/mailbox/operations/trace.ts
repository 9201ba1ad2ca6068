import { mayCall } from "../../protocol/access";
import { warningOf } from "../../protocol/advice";
import { cursorAt, cursorPosition } from "../../protocol/paging";
import type { Account, Trace, TracedDelivery } from "../../protocol/schemas/trace";
import { iso } from "../../protocol/time";
import { Budget } from "../queue/budget";
import type { SummaryRow } from "../storage/deliveries";
import { seqAt, timeOf } from "../storage/ids";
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
  | "changeTable"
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
    // A rejection's own id finds a delivery only once it has been recovered.
    const isRejection = /^rej_[a-z\d]{9,}$/i.test(id);
    const sought = isRejection ? seesRejections && context.changeTable.recoveredAs(id.toLowerCase()) : id;
    const { rows, removed, rest } = sought
      ? finder.find(sought, share, cursor ? cursorPosition(cursor) : undefined)
      : NOTHING;
    const budget = new Budget();
    const deliveries = rows.slice(0, MOST_LISTED).map((row) => ({
      ...history.describe(row.id, share),
      refused: seesRejections ? refusalOf(context, row) : undefined,
      accounts: accounts.of(share.requireDelivery(row.id), share, budget).map((one) => asCallerSees(context, one)),
    }));
    const isRegrouped =
      /^whb_/i.test(id) &&
      deliveries.length > 0 &&
      !deliveries.some((one) => one.accounts.some(({ batch }) => batch?.id?.toLowerCase() === id.toLowerCase()));
    const rejectedSince = Math.max(agent.get().createdAt, clock.now - REJECTIONS_KEPT_MS, rejectionTable.claimsFrom);
    return {
      deliveries,
      rejections,
      removed,
      since: { deliveries: iso(finder.reachFor(id)), rejections: seesRejections ? iso(rejectedSince) : undefined },
      next: rest === null || rows.length >= MOST_LISTED ? null : cursorAt(rest),
      warning: warningOf(
        rows.length > MOST_LISTED && `${rows.length} deliveries have this id. These are the first ${MOST_LISTED}.`,
        isRegrouped &&
          "That batch no longer exists as it was sent, because one of its events was erased, replayed or restored. This is its first event.",
        isRejection &&
          rows.length + rejections.length === 0 &&
          "If that was a rejection, it has since been erased or removed.",
        seesRejections && rows.length + rejections.length === 0 && unkeptWarning(context),
      ),
    };
  },
};

/** Its recovery was logged in the commit that stored it, and so within the same millisecond. */
function refusalOf({ changeTable }: Context, { id, seq }: SummaryRow): TracedDelivery["refused"] {
  const changes = changeTable.list({ kind: "delivery", id }, seqAt(timeOf(seq) + 2), MOST_LISTED, seq);
  return changes.find(({ action }) => action === "recovered")?.after as TracedDelivery["refused"];
}

function rejectionsOf(context: Context, id: string): Trace["rejections"] {
  const { webhooks, rejectionTable, share } = context;
  const own = rejectionTable.find(id.toLowerCase());
  if (!own && share.hides(id)) return [];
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
