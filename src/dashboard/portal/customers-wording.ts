// A customer has endpoints and events. They do not run the relay, so its other words and its advice are of no use to them.
import { withoutCommands } from "../../protocol/advice";
import type { Wording } from "../wording";

/** The endpoints' URLs, by id. A customer never chose an id, and knows an endpoint by its URL. */
export const endpointUrls = new Map<string, string>();

const SENTENCES: [RegExp, string][] = [
  [/ For a server of your own, run the relay .*?\)\./, ""],
  [/ Use an Authorization header\./, ""],
  [/Echo it, or switch verification off\./, "Echo it."],
  [/An agent can have/, "You can have"],
  [/No consumer's filter matches this delivery\. Name a consumer/, "No endpoint takes this type of event. Name one"],
  [/the relay has an EMAIL binding but no sender.*/, "this service is not set up to send email"],
  [/The mailbox is full\..*/, "Too many events are waiting. Try again once your endpoints have taken some."],
  [
    /(The relay's disk|The relay could not use its storage|The mailbox has storage version).*/,
    "The service has a fault. Try again later.",
  ],
  [/^Published, and stored as/, "Created as"],
  [/^Published, and has since been erased.*/, "It was created, and has since been removed"],
  [/^Came again (once|\d+ times).*/, "We raised it again, and did not send the repeat"],
  [/^Skipped by the filter's eventTypes/, "Skipped, as it takes other types of event"],
  [/^Skipped by the filter$/, "Skipped: it is not for this endpoint"],
  [/^Dropped for lack of room.*/, "Dropped, as too many events were waiting"],
  [/Cannot reach .*/, "Cannot reach the service. Try again."],
  [/The token (is wrong|has expired|was revoked).*/, "This link has expired."],
];

const WORDS: Record<string, string> = {
  "a consumer": "an endpoint",
  "a delivery": "an event",
  agent: "account",
  agents: "accounts",
  backfill: "recovery",
  backfills: "recoveries",
  consumer: "endpoint",
  consumers: "endpoints",
  deliveries: "events",
  delivery: "event",
  mailbox: "service",
  relay: "service",
};

/** A word that stands alone, and so is no part of a URL, an address or a quoted name. */
const WORD = new RegExp(`(?<![^\\s(])(${Object.keys(WORDS).join("|")})(?=[\\s',)]|[.:](\\s|$)|$)`, "gi");

function nameOf(id: string, formerUrl?: string): string {
  return (formerUrl ?? endpointUrls.get(id))?.replace(/^https:\/\/|\/$/g, "") ?? "A deleted endpoint";
}

function fromRelay(text: string): string {
  return SENTENCES.reduce((said, [pattern, instead]) => said.replace(pattern, instead), withoutCommands(text))
    .replace(WORD, (word) => {
      const instead = WORDS[word.toLowerCase()] as string;
      return /^[A-Z]/.test(word) ? instead.charAt(0).toUpperCase() + instead.slice(1) : instead;
    })
    .replace(/"([\w-]+)"/g, (quoted, id: string) => (endpointUrls.has(id) ? nameOf(id) : quoted));
}

export const CUSTOMERS_WORDING: Wording = {
  forCustomer: true,
  delivery: "event",
  deliveries: "events",
  consumer: "endpoint",
  consumers: "endpoints",
  backfill: "recovery",
  nameOf,
  fromRelay,
};
