// Schedules polling. Each request is billed, so an idle tab polls less and less often, and a hidden tab not at all.
import { route } from "./route";
import { Store } from "./store";

const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = { focused: 15_000, unfocused: 60_000 } as const;
/** The least time between the polls that arriving events cause. */
const SHORTEST_GAP_MS = 2000;

export const pollCount: Store<number> = new Store(0);

let timer: ReturnType<typeof setTimeout> | undefined;
let dueAt = 0;
let polledAt = 0;

export function startPolling(): void {
  schedule(FIRST_WAIT_MS);
  route.subscribe(() => schedule(SHORTEST_GAP_MS));
  addEventListener("focus", refreshSoon);
  addEventListener("online", refreshSoon);
  document.addEventListener("visibilitychange", refreshSoon);
}

/**
 * Polls now, after a change made in this tab, and again soon for its later
 * effects, such as an endpoint's challenge.
 */
export function refreshNow(): void {
  poll(FIRST_WAIT_MS);
}

/** Polls as soon as the shortest gap allows, after a change made elsewhere. */
export function refreshSoon(): void {
  const wait = Math.max(0, polledAt + SHORTEST_GAP_MS - Date.now());
  if (dueAt <= Date.now() || Date.now() + wait < dueAt) schedule(wait, SHORTEST_GAP_MS);
}

function poll(nextWait: number): void {
  if (document.hidden) return;
  polledAt = Date.now();
  schedule(Math.min(nextWait, LONGEST_WAIT_MS[document.hasFocus() ? "focused" : "unfocused"]));
  pollCount.set(pollCount.value + 1);
}

function schedule(wait: number, nextWait: number = wait * 2): void {
  clearTimeout(timer);
  dueAt = Date.now() + wait;
  timer = setTimeout(() => poll(nextWait), wait);
}
