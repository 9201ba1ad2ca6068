import type { VNode } from "preact";
import type { Consumer } from "../../protocol/schemas/consumers";
import { count, counted } from "../format";
import { href } from "../state/route";
import { ConsumerState, SendEvents, troubleOf } from "./consumer-state";

export function ConsumerTable({ consumers }: { consumers: Consumer[] }): VNode {
  return (
    <ul class="items">
      {consumers.map((consumer) => {
        const { id, url, sockets, pending, failed, missed } = consumer;
        const trouble = troubleOf(consumer);
        return (
          <li key={id} class="consumer">
            <div>
              <a href={href({ page: "consumers", id })}>{id}</a>
              <p>{url ?? (sockets > 0 ? `${counted(sockets, "listener")} connected` : "Waiting for a listener")}</p>
              {trouble && <p class="error">{trouble}</p>}
            </div>
            <span class="muted">
              {count(pending)} waiting{failed > 0 && `, ${count(failed)} failed`}
              {missed > 0 && `, ${count(missed)} missed`}
            </span>
            <ConsumerState consumer={consumer} />
            <SendEvents consumer={consumer} />
          </li>
        );
      })}
    </ul>
  );
}
