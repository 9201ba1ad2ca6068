// The admin's view of the whole relay.

import type { VNode } from "preact";
import { withoutCommands } from "../../protocol/advice";
import type { Relay } from "../../protocol/schemas/relay";
import { addressesOf, NoticesCard } from "../settings/notices";
import { useSession } from "../state/session";
import { changesOf } from "../ui/changes";
import { Page } from "../ui/layout";
import { Notice } from "../ui/notice";
import { Broadcasts } from "./broadcasts";
import { EndpointDefaultsCard } from "./endpoint-defaults";
import { EventTypes } from "./event-types";
import { OperationsAgentCard } from "./operations-agent";
import { PublishingTokens } from "./publishing-tokens";
import { Unhealthy } from "./unhealthy";

export function RelayPage({ relay }: { relay: Relay }): VNode {
  const { client } = useSession();
  return (
    <Page title="Relay" about="What belongs to all agents together.">
      {relay.warning && <Notice tone="warn">{withoutCommands(relay.warning)}</Notice>}
      <Unhealthy relay={relay} />
      <NoticesCard
        title="Notices about all agents"
        about="Where the relay tells you which agents have begun to need attention."
        notify={relay.notify}
        save={(typed, before) => client.updateRelay({ notify: changesOf(addressesOf(before), addressesOf(typed)) })}
        sendTest={() => client.testRelayNotice()}
      />
      <EventTypes />
      <EndpointDefaultsCard defaults={relay.endpointDefaults} />
      <Broadcasts />
      <PublishingTokens />
      <OperationsAgentCard agent={relay.operationsAgent} />
    </Page>
  );
}
