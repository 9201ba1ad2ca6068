// One request to a sender's API with a webhook's stored token, through the mailbox's own connections.
import type { Reply } from "../../contract/egress";
import type { Env } from "../../contract/env";
import type { WebhookRecord } from "../../contract/webhook";
import { checkAddress } from "../../http/address";
import { noReply } from "../../http/send";
import { RelayError } from "../../protocol/errors";
import type { Source } from "../../protocol/schemas/catch-up";
import { senderOf } from "../../senders";
import { SENDER_TIMEOUT_MS, SenderApi, type Transport } from "../../senders/api";
import { SenderError } from "../../senders/error";
import type { Api, Sender } from "../../senders/types";
import type { ConnectionPool } from "../dispatch/http/connection-pool";
import type { Send } from "../dispatch/http/task";

/** GitLab's and Stripe's logs hold whole events. */
const ANSWER_BYTES = 8 * 1024 * 1024;

interface Dependencies {
  env: Env;
  pool: ConnectionPool;
}

export class SenderCalls {
  private isBusy = false;

  constructor(private readonly deps: Dependencies) {}

  get canStart(): boolean {
    return !this.isBusy && this.deps.pool.hasConnection;
  }

  /** `call` runs after the commit, and `done` in a later one. */
  start<T>(webhook: WebhookRecord, call: (api: Api) => Promise<T>, done: (result: T | SenderError) => void): void {
    const { provider, source, catchUp } = webhook;
    let result: T | SenderError = new SenderError("unavailable", "The relay lost its request to the sender.");
    const run = async (send: Send): Promise<Reply> => {
      const api = new SenderApi(
        senderOf(provider) as Sender,
        source as Source,
        catchUp?.token as string,
        this.through(send),
      );
      result = await call(api).catch((error: unknown) => {
        if (error instanceof SenderError) return error;
        // The relay was started with other rules for addresses since the source was set.
        if (error instanceof RelayError) return new SenderError("forbidden", error.message);
        throw error;
      });
      return noReply("");
    };
    this.isBusy = true;
    this.deps.pool.start({ run, record: () => done(result) }, () => {
      this.isBusy = false;
    });
  }

  private through(send: Send): Transport {
    return async (request) => {
      const url = checkAddress("source.apiUrl", request.url, this.deps.env);
      const { statusCode, answer, error } = await send(
        { ...request, url, answerBytes: ANSWER_BYTES },
        SENDER_TIMEOUT_MS,
      );
      return answer && statusCode ? { status: statusCode, ...answer } : { failure: error ?? "no answer came" };
    };
  }
}
