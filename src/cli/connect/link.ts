// Both ends of a connected webhook, for one command: the relay's API and the sender's.
import { setTimeout as sleep } from "node:timers/promises";
import { version } from "../../../package.json";
import type { Client } from "../../client/client";
import type { Source } from "../../protocol/schemas/catch-up";
import { formatDuration } from "../../protocol/time";
import { SENDER_TIMEOUT_MS, SenderApi, type Transport } from "../../senders/api";
import { SenderError } from "../../senders/error";
import type { Api, Sender } from "../../senders/types";
import { errorCode } from "../errors";
import { note } from "../output/terminal";
import type { Session } from "../session/session";

/** The command waits out a rate limit of up to this long, so many times in a row. */
const LONGEST_WAIT_MS = 120_000;
const MOST_WAITS = 10;
const READ_RETRIES = 2;

export interface Link {
  client: Client;
  sender: Sender;
  api: Api;
}

export function linkTo(session: Session, sender: Sender, source: Source, token: string): Link {
  const api = new SenderApi(sender, source, token, transportOver(session.fetch));
  const call: Api["call"] = async (method, ...rest) => {
    for (let tries = 0; ; tries++) {
      try {
        return await api.call(method, ...rest);
      } catch (error) {
        if (!(error instanceof SenderError)) throw error;
        const { problem, waitMs } = error;
        if (problem === "unavailable" && method === "GET" && tries < READ_RETRIES) await sleep(500 * (tries + 1));
        else if (problem !== "rate_limited") throw error;
        else if (waitMs > LONGEST_WAIT_MS || tries >= MOST_WAITS)
          throw new SenderError(problem, `${error.message} Run this again after that.`, waitMs);
        else await waitFor(sender, waitMs);
      }
    }
  };
  return { client: session.quietClient, sender, api: { source, call } };
}

export async function waitFor({ name }: Sender, ms: number): Promise<void> {
  if (ms > 1000) note(`Waiting ${formatDuration(ms, 2)}, for ${name}'s rate limit.`, "dim");
  await sleep(ms);
}

function transportOver(fetch: Session["fetch"]): Transport {
  return async ({ url, method, headers, body }) => {
    try {
      const response = await fetch(url, {
        method,
        headers: { "user-agent": `hookhold/${version}`, ...headers },
        body: body || undefined,
        redirect: "manual",
        signal: AbortSignal.timeout(SENDER_TIMEOUT_MS),
      });
      return { status: response.status, headers: Object.fromEntries(response.headers), text: await response.text() };
    } catch (error) {
      const { name, cause } = error as Error;
      if (name === "TimeoutError") return { failure: `timed out after ${formatDuration(SENDER_TIMEOUT_MS)}` };
      return { failure: errorCode(cause ?? error) ?? "the connection failed" };
    }
  };
}
