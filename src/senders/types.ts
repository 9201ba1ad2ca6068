import type * as z from "zod";
import type { SentEvent, Source } from "../protocol/schemas/catch-up";
import type { SenderFacts } from "../protocol/senders";

/** A webhook as its sender has it. */
export interface Hook {
  id: string;
  url: string;
  /** Sorted, and spelt as `eventsOf` spells them. */
  events: string[];
  /** It is on, and sends JSON. */
  isActive: boolean;
  /** Why the sender is not calling it, and what to do about that. Its log then lacks what happens meanwhile. */
  stopped?: string;
  /** The sender shows that it has no secret. */
  lacksSecret?: boolean;
  /** Only in the answer to `create`, from a sender that makes the secret. */
  secret?: string;
  /** It has had these events since then. */
  since?: number;
  /** When it was made, if the sender's log is the hook's own. */
  logFrom?: number;
  /** Settings of the sender's own, which a change or a replacement must keep. */
  kept?: Record<string, string>;
}

export interface HookSettings {
  url: string;
  events: string[];
  secret?: string;
}

/** An event in the sender's log. `ref` is what the sender needs to send it again. */
export type LoggedEvent = SentEvent & { ref: string };

export interface LogPage {
  /** Newest first. */
  events: LoggedEvent[];
  /** Unset on the last page that has events from `since` on. */
  next?: string;
}

/** The sender's API, for one source and one token. */
export interface Api {
  readonly source: Source;
  /** Makes one request. `path` follows the API's address. It throws a `SenderError` for anything but a fitting 2xx. */
  call<T>(method: string, path: string, shape: z.ZodType<T>, body?: object): Promise<Answered<T>>;
}

export interface Answered<T> {
  data: T;
  headers: Record<string, string>;
}

/** The mailbox counts its requests, so `page`, `resend` and the sender's `list` each make exactly one. */
export interface SenderLog {
  page(api: Api, hook: Hook, since: number, cursor?: string): Promise<LogPage>;
  resend(api: Api, hook: Hook, ref: string): Promise<unknown>;
  /** After each `burst` of resends comes a pause. */
  pace(source: Source): { burst: number; pauseMs: number };
}

export interface Sender extends SenderFacts {
  /** The public service, if there is one. */
  home?: { site: string; apiUrl: string };
  /** What follows a server's address in that of its API. */
  apiPath: string;
  tokenVariables: string[];
  /** The target that a path on the sender's site names, or undefined if it names none. */
  targetOf?(segments: string[], isUrl: boolean): string | undefined;
  targetHelp: string;
  headers(token: string, source: Source): Record<string, string> | Promise<Record<string, string>>;

  defaultEvents: string[];
  /** Spells event types as the sender does. It throws for one that the sender would silently ignore. */
  eventsOf(typed: string[]): string[];
  list(api: Api): Promise<Hook[]>;
  create(api: Api, settings: HookSettings, like?: Hook): Promise<Hook>;
  update(api: Api, hook: Hook, settings: HookSettings): Promise<Hook>;
  remove(api: Api, hook: Hook): Promise<unknown>;
  /**
   * For a sender whose API cannot change a secret, so that the hook must be replaced.
   * `quietEvents` are those of a hook that is to send nothing yet, or nothing more.
   */
  replacing?: { quietEvents: string[]; makesSecret: boolean };
  /** Has the sender call the hook. Returns why it cannot, if so. `isFakePush` if what it sends looks like a real event. */
  test?: { isFakePush: boolean; send(api: Api, hook: Hook): Promise<string | undefined> };
  log?: SenderLog;
}
