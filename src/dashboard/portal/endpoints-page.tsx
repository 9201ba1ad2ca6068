import type { VNode } from "preact";
import type { Consumer } from "../../protocol/schemas/consumers";
import { ConsumerTable } from "../consumers/consumer-table";
import { createConsumer } from "../consumers/create";
import { Creation, randomHex } from "../state/creation";
import { go } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/button";
import { openDialog } from "../ui/dialog";
import { Empty, Page } from "../ui/layout";
import { showOnce } from "../ui/prompts";
import type { Typed } from "../ui/typed";
import { EndpointForm, settingsOf } from "./endpoint-form";
import { AboutSignature } from "./guide";

const TYPES_NAMED = 4;

export function EndpointsPage({ endpoints }: { endpoints: Consumer[] }): VNode {
  const { client } = useSession();
  const open = (): void => {
    const [id, creation] = [`ep_${randomHex(5)}`, new Creation()];
    const create = async (typed: Typed): Promise<void> => {
      const { eventTypes, ...settings } = settingsOf(typed);
      const { secret, attemptFormat } = await createConsumer(client, creation, {
        ...settings,
        id,
        filter: { eventTypes },
      });
      go({ page: "endpoints", id });
      showOnce(
        "Your signing secret",
        { Secret: secret as string },
        attemptFormat && <AboutSignature format={attemptFormat} />,
      );
    };
    openDialog("Add an endpoint", <EndpointForm save={create} />, "wide");
  };
  const add = <Button label="Add endpoint" icon="plus" look="primary" onClick={open} />;
  return (
    <Page title="Endpoints" about="The URLs that we send your events to." actions={endpoints.length > 0 && add}>
      <div class="card">
        {endpoints.length > 0 ? (
          <ConsumerTable consumers={endpoints} about={typesOf} />
        ) : (
          <Empty
            icon="consumers"
            title="No endpoints yet"
            about="Add a URL of yours, and choose the events that it gets."
          >
            {add}
          </Empty>
        )}
      </div>
    </Page>
  );
}

function typesOf({ filter }: Consumer): string {
  const types = filter?.eventTypes ?? [];
  const more = types.length > TYPES_NAMED ? ` and ${types.length - TYPES_NAMED} more` : "";
  return types.length > 0 ? types.slice(0, TYPES_NAMED).join(", ") + more : "All events";
}
