// A sweep's requests, one at a time for the whole mailbox: find the hook, read its log, and ask for what is missing.
import { isServed } from "../../contract/downtimes";
import type { Env } from "../../contract/env";
import { isWebhookLocked } from "../../contract/secret-fields";
import { isSealed } from "../../contract/vault";
import type { WebhookRecord } from "../../contract/webhook";
import type { Source } from "../../protocol/schemas/catch-up";
import { senderOf } from "../../senders";
import { SenderError } from "../../senders/error";
import { requireHook, requireSending } from "../../senders/hooks";
import { apiUrlOf } from "../../senders/source";
import type { Api, Hook, LogPage, Sender, SenderLog } from "../../senders/types";
import type { Quota } from "../intake/quota";
import type { WebhookHealth } from "../intake/webhook-health";
import { type Clock, NEVER } from "../storage/clock";
import type { Counter, Counters } from "../storage/counters";
import type { Webhooks } from "../storage/settings";
import type { Gaps } from "./gaps";
import type { Judge } from "./judge";
import type { Outages } from "./outages";
import type { SenderCalls } from "./sender-calls";
import type { Sweep, Sweeps } from "./sweeps";
import type { Wanted, WantedEvent } from "./wanted";

/** Nothing wakes a mailbox when `serve` starts. An alarm that is never further off than this does. */
const SERVED_WAKE_MS = 5000;
/** An event that was asked for this recently may yet come, and need room. */
const ON_ITS_WAY_MS = 3000;
/** A rate limit that is longer than this, or comes this often in a row, is shown as an error. */
const QUIET_THROTTLE_MS = 120_000;
const QUIET_THROTTLES = 5;

interface Dependencies {
  env: Pick<Env, "DOWNTIMES">;
  clock: Clock;
  counters: Counters;
  webhooks: Webhooks;
  webhookHealth: WebhookHealth;
  quota: Quota;
  outages: Outages;
  gaps: Gaps;
  judge: Judge;
  wanted: Wanted;
  sweeps: Sweeps;
  calls: SenderCalls;
}

export class SweepSteps {
  readonly name = "catching up";
  /** By API address, since webhooks may share a token: the resends of this burst, and when its pause ends. */
  private readonly paces: Counter<Record<string, { count: number; until: number }>>;
  private swept: { edits: number; list: WebhookRecord[] } | undefined;
  private first: { key: string; webhook?: WebhookRecord; at: number } | undefined;

  constructor(private readonly deps: Dependencies) {
    this.paces = deps.counters.claim("resendPaces", {});
  }

  dueAt(): number {
    const { env, clock, quota, calls } = this.deps;
    if (this.sweptWebhooks().length === 0) return NEVER;
    const at = calls.canStart && quota.fullness() < 1 ? this.firstDue().at : NEVER;
    return isServed(env) ? Math.min(at, clock.now + SERVED_WAKE_MS) : at;
  }

  step(): void {
    const { sweeps, wanted } = this.deps;
    const webhook = this.firstDue().webhook as WebhookRecord;
    if (!sweeps.of(webhook).sweep) sweeps.begin(webhook);
    const { hook, since, cursor, listing, startedAt } = sweeps.of(webhook).sweep as Sweep;
    const sender = senderOf(webhook.provider) as Sender;
    const log = sender.log as SenderLog;
    if (!hook) this.findHook(webhook, sender);
    else if (!listing)
      this.request(
        webhook,
        (api) => log.page(api, hook, since, cursor),
        (page, sweep) => this.takePage(webhook, page, sweep),
      );
    else {
      const event = wanted.next(webhook, startedAt);
      if (event) this.askFor(webhook, sender, hook, event);
      else sweeps.end(webhook);
    }
  }

  private findHook(webhook: WebhookRecord, sender: Sender): void {
    const { url = "" } = this.deps.sweeps.of(webhook);
    this.request(
      webhook,
      async (api) => requireSending(requireHook(sender, await sender.list(api), api.source, url)),
      ({ id, url: hookUrl, events, isActive, since, logFrom }) => ({
        hook: { id, url: "", events, isActive },
        hookSince: since,
        logFrom,
        isElsewhere: hookUrl !== url,
      }),
    );
  }

  private takePage(webhook: WebhookRecord, { events, next }: LogPage, sweep: Sweep): Partial<Sweep> {
    const { judge, wanted } = this.deps;
    const { missing } = judge.sort(webhook, events, sweep);
    const added = missing.filter((event, index) => wanted.add(webhook, event, sweep.listed + index));
    const listing = next === undefined || next === sweep.cursor ? "whole" : wanted.isFull ? "cut" : undefined;
    return { cursor: next, listing, listed: sweep.listed + events.length, missing: sweep.missing + added.length };
  }

  private askFor(webhook: WebhookRecord, sender: Sender, hook: Hook, event: WantedEvent): void {
    const { clock, quota, sweeps, wanted } = this.deps;
    const [source, log] = [webhook.source as Source, sender.log as SenderLog];
    const address = apiUrlOf(sender, source);
    const { count, until } = this.paces.get()[address] ?? { count: 0, until: 0 };
    const { burst, pauseMs } = log.pace(source);
    if (count >= burst && until > clock.now) {
      sweeps.update(webhook, { nextAt: Math.min(until, clock.now + pauseMs) });
      return;
    }
    if (quota.shareWith(0, wanted.askedSince(clock.now - ON_ITS_WAY_MS) + 1) > 1) {
      sweeps.update(webhook, { nextAt: clock.now + ON_ITS_WAY_MS });
      return;
    }
    this.paces.set({
      ...this.paces.get(),
      [address]: { count: until > clock.now ? count + 1 : 1, until: clock.now + pauseMs },
    });
    wanted.noteAsked(event);
    this.request(
      webhook,
      (api) => log.resend(api, hook, event.ref),
      (_, { requested }) => ({ requested: requested + 1 }),
      ({ problem, message }) => {
        if (problem === "refused" || problem === "not_found") return { refusal: message };
        if (problem !== "unavailable") wanted.restore(event);
        return undefined;
      },
    );
  }

  /** `take` gives what the answer changes in the sweep. So does `bear`, for an error that need not end it. */
  private request<T>(
    webhook: WebhookRecord,
    call: (api: Api) => Promise<T>,
    take: (result: T, sweep: Sweep) => Partial<Sweep>,
    bear?: (error: SenderError) => Partial<Sweep> | undefined,
  ): void {
    const { calls, sweeps } = this.deps;
    const { sweep } = sweeps.of(webhook);
    calls.start(webhook, call, (result) => {
      // The owner has changed the webhook meanwhile, or begun another catch-up.
      if (!sweep || sweeps.of(webhook).sweep !== sweep) return;
      const changes = result instanceof SenderError ? bear?.(result) : take(result, sweep);
      if (changes) sweeps.update(webhook, { sweep: { ...sweep, ...changes, throttles: 0 } });
      else this.fail(webhook, sweep, result as SenderError);
    });
  }

  private fail(webhook: WebhookRecord, sweep: Sweep, { problem, message, waitMs }: SenderError): void {
    const { clock, sweeps } = this.deps;
    if (problem !== "rate_limited") {
      sweeps.end(webhook, { message, isPassing: problem === "unavailable" });
      return;
    }
    const { listed, missing, requested, lost, throttles } = sweep;
    const isShown = waitMs > QUIET_THROTTLE_MS || throttles >= QUIET_THROTTLES;
    const error = `${message} The catch-up goes on after that.`;
    sweeps.update(webhook, {
      sweep: { ...sweep, throttles: throttles + 1 },
      throttledUntil: clock.now + waitMs,
      ...(isShown && { last: { at: clock.now, listed, missing, requested, lost, error } }),
    });
  }

  private sweptWebhooks(): WebhookRecord[] {
    const { webhooks } = this.deps;
    if (this.swept?.edits !== webhooks.edits)
      this.swept = { edits: webhooks.edits, list: webhooks.all().filter(canSweep) };
    return this.swept.list;
  }

  /** This is asked at every commit, so it is worked out again only after something that it depends on has changed. */
  private firstDue(): { webhook?: WebhookRecord; at: number } {
    const { webhooks, webhookHealth, gaps, sweeps, outages } = this.deps;
    const key = `${webhooks.edits + gaps.edits + sweeps.edits + webhookHealth.flips} ${outages.latestAt}`;
    if (this.first?.key === key) return this.first;
    this.first = { key, at: NEVER };
    for (const webhook of this.sweptWebhooks()) {
      const at = sweeps.dueAt(webhook);
      if (at < this.first.at) this.first = { key, webhook, at };
    }
    return this.first;
  }
}

export function canSweep(webhook: WebhookRecord): boolean {
  const { enabled, source, catchUp, dedupe, provider } = webhook;
  if (!enabled || !source || !catchUp || dedupe !== undefined || !senderOf(provider)?.log) return false;
  return !isSealed(catchUp.token) && !isWebhookLocked(webhook);
}
