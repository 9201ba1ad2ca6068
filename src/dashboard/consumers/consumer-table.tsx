import type { VNode } from "preact";
import type { Consumer } from "../../protocol/schemas/consumers";
import { count, counted } from "../format";
import { href } from "../state/route";
import { wording } from "../wording";
import { ConsumerState, SendEvents, troubleOf } from "./consumer-state";

interface TableProps {
  consumers: Consumer[];
  /** The line under a consumer's name. */
  about?: (consumer: Consumer) => string;
}

function destinationOf({ url, sockets, subscribedUntil }: Consumer): string {
  if (subscribedUntil) return `An MCP client’s subscription, to ${url}`;
  return url ?? (sockets > 0 ? `${counted(sockets, "listener")} connected` : "Waiting for a listener");
}

export function ConsumerTable({ consumers, about = destinationOf }: TableProps): VNode {
  return (
    <ul class="items">
      {consumers.map((consumer) => {
        const { id, pending, retrying, snoozed, failed, missed } = consumer;
        const figure = (amount: number, word: string, status: string): VNode => (
          <a href={href({ page: wording.deliveries, query: { consumer: id, status } })}>
            {count(amount)} {word}
          </a>
        );
        const trouble = troubleOf(consumer);
        return (
          <li key={id} class="consumer">
            <div>
              <a href={href({ page: wording.consumers, id })}>{wording.nameOf(id)}</a>
              <p>{about(consumer)}</p>
              {trouble && <p class="error">{trouble}</p>}
            </div>
            <div class="figures">
              <p>
                {pending > 0 ? figure(pending, "waiting", "pending") : "0 waiting"}
                {failed > 0 && <>, {figure(failed, "failed", "failed")}</>}
                {missed > 0 && `, ${count(missed)} missed`}
              </p>
              {retrying > 0 && <p>{figure(retrying, "retrying", "retrying")}</p>}
              {snoozed > 0 && <p>{figure(snoozed, "snoozed", "snoozed")}</p>}
            </div>
            <ConsumerState consumer={consumer} />
            <SendEvents consumer={consumer} />
          </li>
        );
      })}
    </ul>
  );
}
