// Reading the log of changes within a token's share, and erasing text from it.

import { narrowKindOf } from "../../protocol/access";
import { differences } from "../../protocol/differences";
import { onlyOpen, openTo } from "../../protocol/open-fields";
import { cursorAt, cursorPosition } from "../../protocol/paging";
import type { NarrowToken } from "../../protocol/routes";
import { ACTORS, type Change, type StoredChange } from "../../protocol/schemas/changes";
import { iso } from "../../protocol/time";
import { HIDDEN } from "../../protocol/url-keys";
import { ERASED } from "../changes/log";
import type { SoughtText } from "../history/text-search";
import { Budget } from "../queue/budget";
import { NEVER } from "../storage/clock";
import type { Operations, Uses } from "./types";

type Context = Uses<"changeTable" | "share" | "caller" | "party">;

const READ_AT_ONCE = 200;

export const changeOperations: Operations<"listChanges", Context> = {
  listChanges(context, { limit, cursor, ...subject }) {
    const data: Change[] = [];
    for (let highest = cursorPosition(cursor); ; ) {
      const size = context.share.isWhole ? limit + 1 : READ_AT_ONCE;
      const some = context.changeTable.list(subject, highest, size);
      for (const change of some) {
        const shown = context.share.isWhole ? change : withinShare(context, change);
        if (shown && data.length === limit) return { data, next: cursorAt(change.seq) };
        if (shown) data.push(viewOf(shown));
        highest = change.seq - 1;
      }
      if (some.length < size) return { data, next: null };
    }
  },
};

/** A setting may have named a person, as a filter or an endpoint's contact does. The change stays, without that value. */
export async function eraseInChanges(
  { engine, changeTable }: Uses<"engine" | "changeTable">,
  sought: SoughtText,
): Promise<void> {
  const without = (values: Change["before"]): Change["before"] =>
    values &&
    Object.fromEntries(
      Object.entries(values).map(([name, one]) => [name, sought.inTexts(textsIn(one), new Budget()) ? ERASED : one]),
    );
  for (let highest: number | undefined = NEVER; highest !== undefined; await scheduler.wait(0)) {
    const from: number = highest;
    highest = engine.commit(() => {
      const some = changeTable.list({}, from, READ_AT_ONCE);
      for (const change of some) {
        const { id, name } = change.actor;
        const actor = { id, name: id.startsWith("tok_") && sought.inTexts([name], new Budget()) ? ERASED : name };
        const erased = { ...change, actor, before: without(change.before), after: without(change.after) };
        if (differences(change, erased).length > 0) changeTable.replace(erased);
      }
      const last = some[READ_AT_ONCE - 1];
      return last && last.seq - 1;
    });
  }
}

function textsIn(value: unknown): string[] {
  if (typeof value === "object") return Object.values(value ?? {}).flatMap(textsIn);
  return [String(value)];
}

/** A share has its own replays, and those changes of its consumers that it could see in their settings. */
function withinShare({ share, caller, party }: Context, change: StoredChange): StoredChange | undefined {
  const { subject, before, after } = change;
  const isOwn = change.party === party;
  if (subject.kind !== "consumer") return isOwn && subject.kind !== "token" ? change : undefined;
  const reaches = share.isPortal
    ? change.inPortal
    : share.consumers().some(({ id, createdAt }) => id === subject.id && createdAt === change.consumerCreatedAt);
  if (!reaches) return undefined;

  const open = {
    ...openTo((caller && narrowKindOf(caller)) as NarrowToken, "getConsumer").sees,
    secret: true,
  } as const;
  const [from, to] = [onlyOpen(before, open), onlyOpen(after, open)] as [Change["before"], Change["after"]];
  if (to?.secret !== HIDDEN && to?.url === undefined && differences(from, to).length === 0) return undefined;
  const actor = isOwn || change.actor.id === "relay" ? change.actor : { id: "owner", name: ACTORS.owner };
  return { ...change, actor, before: from, after: to };
}

function viewOf({ at, actor, action, subject, before, after }: StoredChange): Change {
  return { at: iso(at), actor, action, subject, before, after };
}
