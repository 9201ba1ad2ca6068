// What the deep checks work with: a temporary agent, and a sender and a listener for it.
import { createHmac } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { type CallInput, type Client, parseJson } from "../../../client/client";
import { type Handler, type Listener, type ListenOptions, listen } from "../../../client/listen";
import type { ErrorBody } from "../../../protocol/errors";
import type { Received } from "../../../protocol/schemas/deliveries";
import { type Session, sessionOf } from "../../session/session";

const POLL_MS = 250;
/** How long anything may take that needs no alarm. */
export const PROMPT_MS = 15_000;

/** A check cannot be made on this relay. The message says why. */
export class Skip extends Error {}

export interface Webhook {
  id: string;
  url: string;
  secret: string;
}

export type Answer = Partial<Received & ErrorBody> & { status: number };

export class Trial {
  readonly client: Client;
  private readonly session: Session;
  private readonly listeners: Listener[] = [];
  private readonly consumers: string[] = [];

  /** `signal` ends every request and every wait. */
  constructor(
    session: Session,
    private readonly signal: AbortSignal,
  ) {
    this.session = sessionOf({ ...session, fetch: (url, init) => session.fetch(url, { ...init, signal }) });
    this.client = this.session.quietClient;
  }

  async addWebhook(id: string, provider?: string): Promise<Webhook> {
    return (await this.client.createWebhook({ id, provider })) as Webhook;
  }

  /** It takes the events of this one webhook, and lasts until `tidy`. */
  async addConsumer(webhook: Webhook, settings: Partial<CallInput<"createConsumer">> = {}): Promise<string> {
    const { id } = webhook;
    await this.client.createConsumer({ ...settings, id, filter: { webhooks: [webhook.id] } });
    this.consumers.push(id);
    return id;
  }

  /** Posts as a sender does. The webhook's own URL may be a tunnel that this machine cannot reach, so it is not used. */
  async post({ id, secret }: Webhook, body: string, more: Record<string, string> = {}): Promise<Answer> {
    const { url, agent, fetch } = this.session;
    const signature = createHmac("sha256", secret).update(body).digest("hex");
    const headers = { "content-type": "application/json", "x-alfe-signature-256": signature, ...more };
    const response = await fetch(`${url}/hooks/${agent}/${id}`, { method: "POST", headers, body, redirect: "manual" });
    return { ...(parseJson(await response.text()) as object), status: response.status };
  }

  /** Posts a new event, and returns its delivery's id. */
  async store(webhook: Webhook, body: string, headers?: Record<string, string>): Promise<string> {
    const { status, deliveryId } = await this.post(webhook, body, headers);
    if (status !== 200) throw new Error(`a signed event got ${status}, although the mailbox had room`);
    if (!deliveryId) throw new Error("a new event got 200, but no delivery id, so it was not stored by then");
    return deliveryId;
  }

  listen(options: Omit<ListenOptions, "url" | "token">, handler: Handler): Listener {
    const listener = listen({ ...this.session, settleTimeoutMs: 1000, onError: () => {}, ...options }, handler);
    listener.closed.catch(() => {});
    this.listeners.push(listener);
    return listener;
  }

  pause(ms: number): Promise<void> {
    return sleep(ms, undefined, { signal: this.signal });
  }

  /** Throws what `problem` says if `isDone` is still false after `ms`. */
  async waitFor(isDone: () => boolean | Promise<boolean>, ms: number, problem: () => string): Promise<void> {
    for (const end = performance.now() + ms; !(await isDone()); await this.pause(POLL_MS))
      if (performance.now() > end) throw new Error(problem());
  }

  /** Removes what one check made, so that it does not disturb the next. */
  async tidy(): Promise<void> {
    await Promise.allSettled(this.listeners.splice(0).map((listener) => listener.close()));
    await Promise.allSettled(this.consumers.splice(0).map((id) => this.client.deleteConsumer({ id })));
  }
}
