import { type Context, createContext } from "preact";
import { useContext } from "preact/hooks";
import { type CallName, type CallOptions, type Client, createClient } from "../../client/client";
import { reportingWarnings } from "../../client/warnings";
import { watch } from "../../client/watch";
import { mayCall, type Rights } from "../../protocol/access";
import type { RelayError } from "../../protocol/errors";
import { ROUTES, type RouteName } from "../../protocol/routes";
import type { WatchFrame } from "../../protocol/schemas/events";
import { dismissWarningsAbout, showWarning } from "../ui/toasts";
import { refreshSoon } from "./pulse";
import { clientOptions } from "./relay";
import { Store } from "./store";

/** These calls' warnings describe a lasting state, so the pages show them in place. A dry run's is shown by its form. */
const SHOWN_IN_PLACE: CallName[] = [
  "getAgent",
  "updateAgent",
  "listAgents",
  "listRejections",
  "getWebhook",
  "preview",
  "getRelay",
  "updateRelay",
  "erase",
  "listWaits",
  "trace",
];

/** One agent, as one token may see it. */
export class Session {
  readonly options: ReturnType<typeof clientOptions>;
  readonly client: Client;
  /** Whether the watching socket is open. */
  readonly live: Store<boolean> = new Store(false);
  readonly frames: Store<WatchFrame | null> = new Store<WatchFrame | null>(null);

  constructor(
    readonly login: Rights & { token: string },
    readonly agent: string,
    /** Called when the relay no longer takes the token. */
    readonly end: (reason?: string) => void,
  ) {
    this.options = clientOptions(login.token, agent);
    this.client = reportingWarnings(outdatingWarnings(createClient(this.options)), (warning, { name, input }) => {
      if (!input.dryRun && !SHOWN_IN_PLACE.includes(name)) showWarning(warning, input.id);
    });
  }

  readonly may = (name: RouteName): boolean => mayCall(this.login, name);

  /** Opens the watching socket. Returns the function that closes it. */
  watch(): () => void {
    const watcher = watch({ ...this.options, onDisconnect: () => this.live.set(false) }, (frame) => {
      this.live.set(true);
      this.frames.set(frame);
      refreshSoon();
    });
    watcher.closed.catch((error: RelayError) => {
      this.live.set(false);
      // Deleting the agent also closes the socket with 401. The admin token is still
      // valid then, so the admin stays signed in.
      if (error.status === 401 && this.login.scope !== "admin") this.end(error.message);
      else refreshSoon();
    });
    return watcher.close;
  }
}

/** Once a change has been made, what the relay said of its subject before may no longer hold. */
function outdatingWarnings(client: Client): Client {
  const calls = Object.entries(client).map(([name, call]) => {
    if (ROUTES[name as CallName].method === "GET" || name === "preview") return [name, call];
    const change = async (input: { id?: string; dryRun?: boolean } = {}, options?: CallOptions): Promise<unknown> => {
      const answer = await call(input as never, options);
      if (!input.dryRun) dismissWarningsAbout(input.id);
      return answer;
    };
    return [name, change];
  });
  return Object.fromEntries(calls);
}

export const SessionContext: Context<Session> = createContext(undefined as unknown as Session);

export function useSession(): Session {
  return useContext(SessionContext);
}
