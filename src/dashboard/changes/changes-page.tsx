import type { VNode } from "preact";
import type { Change } from "../../protocol/schemas/changes";
import { go, route } from "../state/route";
import { useStore } from "../state/store";
import { Options } from "../ui/fields";
import { Page } from "../ui/layout";
import { ChangeList } from "./change-list";

type Kind = Change["subject"]["kind"];

const ON_A_PAGE = 50;
const KINDS: Record<Kind, string> = {
  webhook: "Webhooks",
  consumer: "Consumers",
  token: "Tokens",
  agent: "The agent",
  delivery: "Single deliveries",
  backfill: "Backfills",
};

export function ChangesPage(): VNode {
  const kind = useStore(route).query.kind?.toLowerCase() ?? "";
  const choice = (
    <select
      aria-label="Changes of"
      value={kind}
      onChange={(event) => go({ page: "changes", query: { kind: event.currentTarget.value } }, "replaceState")}
    >
      <Options choices={[["", "Everything"], ...Object.entries(KINDS)]} including={kind} />
    </select>
  );
  return (
    <Page title="Changes" about="Who changed, replayed or erased what, newest first." actions={choice}>
      <div class="card">
        <ChangeList key={kind} kind={(kind || undefined) as Kind | undefined} limit={ON_A_PAGE} />
      </div>
    </Page>
  );
}
