// Judges a whole history. It knows nothing of the relay but what senders and readers saw.

import { needlessRefusals } from "./refusals.mjs";
import { checkWaits } from "./waits.mjs";

/**
 * `readers`: each consumer, with `takes(event)` and, where order is promised, `orderOf(event)`.
 * `accepted`: the events that got a 200. `stored`: the relay's history at the end. `journal`: what readers noted.
 * `backfills`: what the relay reported of each, with its `reader`. refusals.mjs and waits.mjs describe the rest.
 * Gives the breaches of each promise, as lists of examples.
 */
export function check({
  readers,
  accepted,
  stored,
  journal,
  backfills = [],
  refusals = [],
  outages = [],
  maxBytes = {},
  ...ofWaits
}) {
  const events = new Map(accepted.map((event) => [event.identifier, event]));
  const entries = journal.toSorted((a, b) => a.at - b.at);
  const identifiers = new Map(stored.map(({ id, identifier }) => [id, identifier]));
  const handled = entries.flatMap((entry) => {
    if (entry.type !== "group") return entry.type === "handled" ? entry : [];
    return entry.ids.map((id, index) => memberOf(entry, id, entry.items[index], events.get(identifiers.get(id))));
  });
  const groups = new Map(handled.map(({ reader, identifier, group }) => [`${reader} ${identifier}`, group]));
  const firstTried = new Map();
  const firstDone = new Map();
  for (const { reader, identifier, ok, at } of handled.toReversed()) {
    firstTried.set(`${reader} ${identifier}`, at);
    if (ok) firstDone.set(`${reader} ${identifier}`, at);
  }
  const owed = (reader) =>
    accepted.filter(reader.takes).map((event) => ({ event, name: `${reader.name} ${event.identifier}` }));

  return {
    lost: readers.flatMap(owed).flatMap(({ name }) => (firstDone.has(name) ? [] : name)),
    changed: handled
      .filter(({ identifier, hash }) => events.get(identifier)?.hash !== hash)
      .map(({ identifier }) => identifier),
    storedTwice: storedTwice(accepted, [...stored, ...handled]),
    returned: returnedAfterConfirming(entries),
    outOfOrder: readers
      .filter(({ orderOf }) => orderOf)
      .flatMap((reader) => {
        const previous = new Map();
        return owed(reader).flatMap(({ event, name }) => {
          const before = previous.get(reader.orderOf(event));
          previous.set(reader.orderOf(event), name);
          if (groups.get(name) && groups.get(name) === groups.get(before)) return [];
          return firstTried.get(name) < firstDone.get(before) ? name : [];
        });
      }),
    regrouped: regrouped(entries.filter(({ type }) => type === "group")),
    needless502: needlessRefusals({ refusals, outages, maxBytes, accepted, journal }),
    ...checkWaits({ ...ofWaits, accepted }),
    shortBackfills: backfills.filter((backfill) => isShort(backfill, handled)).map(({ id }) => id),
  };
}

/** A group's item, as if it had been handled by itself. Its body is the event's lane, which is also the group's key. */
function memberOf({ reader, id: group, key, ok, at }, id, item, event) {
  const isIntact = item?.id === id && item.body.lane === event?.lane && key === String(event.lane);
  return { reader, group, id, identifier: event?.identifier, hash: isIntact ? event.hash : "wrong", ok, at };
}

/** Each event is in exactly one group, and a group has the same members at each attempt. */
function regrouped(groups) {
  const firstSeen = new Map();
  const differs = (name, value) => (firstSeen.get(name) ?? firstSeen.set(name, value).get(name)) !== value;
  return groups
    .filter(
      ({ reader, id, ids }) => [id, ...ids].filter((one) => differs(`${reader} ${one}`, `${id} ${ids}`)).length > 0,
    )
    .map(({ reader, id }) => `${reader} ${id}`);
}

/** Each match is queued or reported as missed, and each that was queued reaches the reader. */
function isShort({ reader, matched, queued, missed }, handled) {
  const arrived = new Set(handled.filter((one) => one.reader === reader && one.ok && one.replay).map(({ id }) => id));
  return !(queued + missed >= matched && arrived.size >= queued);
}

function storedTwice(accepted, sightings) {
  const ids = new Map(accepted.map(({ identifier, ids }) => [identifier, new Set(ids)]));
  for (const { identifier, id } of sightings) ids.get(identifier)?.add(id);
  return [...ids].filter(([, all]) => all.size > 1).map(([identifier]) => identifier);
}

// A frame on another socket that was open already may have left the relay before the ack came, so it proves nothing.
function returnedAfterConfirming(entries) {
  const confirmed = new Map();
  return entries.flatMap(({ type, reader, ids = [], socket, at }) =>
    ids.flatMap((id) => {
      const first = confirmed.get(`${reader} ${id}`);
      if (type === "confirmed" && !first) confirmed.set(`${reader} ${id}`, { socket, at });
      return type === "sent" && first && (socket === first.socket || socket > first.at) ? `${reader} ${id}` : [];
    }),
  );
}
