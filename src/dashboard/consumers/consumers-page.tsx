import type { VNode } from "preact";
import type { Consumer } from "../../protocol/schemas/consumers";
import { Creation } from "../state/creation";
import { useConsumers } from "../state/lists";
import { go } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { Empty, Loaded, Page } from "../ui/layout";
import { showOnce } from "../ui/prompts";
import { required, type Typed } from "../ui/typed";
import { ConsumerForm } from "./consumer-form";
import { ConsumerTable } from "./consumer-table";
import { createConsumer } from "./create";
import { newSettingsOf } from "./settings";

export function ConsumersPage(): VNode {
  const { client, may } = useSession();
  const query = useConsumers();
  const add = (kind: Consumer["kind"]): void => {
    const creation = new Creation();
    const create = async (typed: Typed): Promise<void> => {
      const id = required("id", typed.text("id")).toLowerCase();
      const made = await createConsumer(client, creation, { id, kind, ...newSettingsOf(typed, kind) });
      go({ page: "consumers", id });
      if (made.secret)
        showOnce(`The signing secret of ${id}`, { Secret: made.secret }, <AboutSecret endpoint={made} />);
    };
    openDialog(kind === "http" ? "New endpoint" : "New consumer", <ConsumerForm kind={kind} save={create} />, "wide");
  };
  const actions = may("createConsumer") && (
    <>
      <Button label="New consumer" icon="plus" onClick={() => add("socket")} />
      <Button label="New endpoint" icon="plus" look="primary" onClick={() => add("http")} />
    </>
  );
  const about = "Each gets every event that its filter matches: by listening, or as an HTTP endpoint.";
  return (
    <Page title="Consumers" about={about} actions={actions}>
      <Loaded query={query}>
        {(consumers) => (
          <div class="card">
            {consumers.length > 0 ? (
              <ConsumerTable consumers={consumers} />
            ) : (
              <Empty
                icon="consumers"
                title="No consumers"
                about="Events are stored and skipped. Add a consumer, then backfill them."
              />
            )}
          </div>
        )}
      </Loaded>
    </Page>
  );
}

function AboutSecret({ endpoint: { signing, attemptFormat } }: { endpoint: Consumer }): VNode {
  const headers = attemptFormat?.signatures.map(({ header }) => header) ?? [];
  return (
    <p>
      This is the endpoint’s own secret
      {headers.length > 0 && (
        <>
          , for <code>{headers.join(" and ")}</code>
        </>
      )}
      .
      {(!signing || signing === "original") &&
        " To check the sender’s signature, your handler keeps the secret that the sender gave you, which is the webhook’s."}
    </p>
  );
}
