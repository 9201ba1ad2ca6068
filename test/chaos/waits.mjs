// Waits and snoozes under faults: the programs that use them, what the relay says of them afterwards, and the verdict.
import { paginate, WaitTimeout, waitFor } from "hookhold";

const AGENT = "shop";
/** Nothing reads this consumer. History shows what it was sent. */
const NOTIFIED = "woken";

export function setUpWaits(client) {
  return client.createConsumer({ agent: AGENT, id: NOTIFIED, filter: { eventTypes: ["none"] } });
}

/**
 * Waits for an event that has come, or is about to. Every fourth is for one that never comes. A wait for an event that
 * the senders did not get to is ended by `signal`.
 */
export async function waitOnce({ url, token, signal, history, number }) {
  const latest = history.accepted.findLast(({ agent }) => agent === AGENT) ?? { lane: 0, turn: 0 };
  const isHopeless = number % 4 === 3;
  const match = { lane: latest.lane, turn: isHopeless ? -number : latest.turn + (number % 4) };
  const wait = { id: `wait-${number}`, wanted: `${AGENT}-${match.lane}-${match.turn}`, isHopeless };
  history.waits.push(wait);
  const settings = {
    id: wait.id,
    filter: { match },
    since: "1d",
    timeoutSeconds: isHopeless ? 2 : 86_400,
    notify: NOTIFIED,
  };
  await waitFor({ url, token, signal }, settings).then(
    (event) => Object.assign(wait, { got: event.externalId }),
    (error) => {
      if (error instanceof WaitTimeout)
        Object.assign(wait, { timedOutEarly: Date.now() < Date.parse(error.wait.expiresAt) });
      else if (!signal.aborted) throw error;
    },
  );
}

/** Whether a wait has yet to get what is its due. */
export function isOutstanding({ wanted, isHopeless, got, timedOutEarly }, accepted) {
  return isHopeless ? timedOutEarly === undefined : !got && accepted.some(({ identifier }) => identifier === wanted);
}

/** The ids of the waits that each notice was about. */
export async function noticesOf(client) {
  const notices = [];
  for await (const { externalId } of paginate(client.listDeliveries, { agent: AGENT, consumer: NOTIFIED, limit: 1000 }))
    notices.push(externalId);
  return notices;
}

/** Adds to each snooze that took effect when the event's next attempt began, by the relay's record. */
export async function snoozesIn(journal, client) {
  const snoozes = [];
  for (const { reader, id, receipt, until } of journal.filter(({ type }) => type === "snoozed")) {
    const [agent, consumer] = reader.split("/");
    const attempts = (await client.getDelivery({ agent, id })).attempts.filter((one) => one.consumer === consumer);
    const index = attempts.findIndex((one) => one.id === `att_${receipt}` && one.outcome === "snoozed");
    if (index >= 0) snoozes.push({ id, until, nextAt: Date.parse(attempts[index + 1]?.at) });
  }
  return snoozes;
}

/** A snoozed event that never comes again is among the checker's `lost`. */
export function checkWaits({ waits = [], notices = [], snoozes = [], accepted }) {
  const hasEnded = ({ got, timedOutEarly }) => got !== undefined || timedOutEarly !== undefined;
  const noticesFor = ({ id }) => notices.filter((one) => one === id).length;
  const idsOf = (list) => list.map(({ id }) => id);
  return {
    waitsLost: idsOf(
      waits.filter((wait) => isOutstanding(wait, accepted) || (hasEnded(wait) && noticesFor(wait) === 0)),
    ),
    waitsEndedTwice: idsOf(waits.filter((wait) => noticesFor(wait) > 1)),
    early: idsOf([
      ...waits.filter(
        ({ got, wanted, timedOutEarly, isHopeless }) =>
          (got ?? wanted) !== wanted || (timedOutEarly ?? false) || (!isHopeless && timedOutEarly === false),
      ),
      ...snoozes.filter(({ until, nextAt }) => nextAt < until),
    ]),
  };
}
