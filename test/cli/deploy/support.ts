import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createClient } from "hookhold";
import { expect, onTestFinished } from "vitest";
import { shellQuote } from "../../../src/client/safe-text";
import { genericSignature, MAIN, ROOT, start, tempFolder } from "../../support/index.mjs";
import { type Account, API_TOKEN, startCloudflare } from "./cloudflare";
import { runWorker, startEdge } from "./edge";

export const WORKERS_DEV = "https://hookhold.example.workers.dev";

/** A question on the terminal, and the keys to press when it appears. */
export type Reply = [question: RegExp, keys: string];

/** A user's machine, with its own home folder and logins, and a stand-in for Cloudflare that has these accounts. */
export async function newMachine(...accounts: Account[]) {
  const cloudflare = await startCloudflare(...accounts);
  onTestFinished(() => expect(cloudflare.unknown).toEqual([]));
  const edge = await startEdge(cloudflare.accounts);
  const home = tempFolder();
  const inherited = Object.keys(process.env).filter((name) => /^(CLOUDFLARE|CF|WRANGLER|GITHUB|CI)(_|$)/.test(name));
  const env: Record<string, string | undefined> = {
    ...Object.fromEntries(inherited.map((name) => [name, undefined])),
    ...edge.env,
    CLOUDFLARE_API_BASE_URL: cloudflare.url,
    CLOUDFLARE_API_TOKEN: API_TOKEN,
    WRANGLER_HIDE_BANNER: "true",
    WRANGLER_SEND_METRICS: "false",
    WRANGLER_SEND_ERROR_REPORTS: "false",
    WRANGLER_CACHE_DIR: join(home, "cache"),
    NO_COLOR: "1",
    HOME: home,
    XDG_CONFIG_HOME: home,
    HOOKHOLD_CONFIG: join(home, "config.json"),
  };

  /** Runs a Node program to its end. With `replies` it gets a terminal, and all its output is in `stdout`. */
  async function run(args: string[], cwd: string, { replies, input }: { replies?: Reply[]; input?: string }) {
    if (!replies) return start(machine.node, args, { env, cwd, input }).done;
    // `start` closes stdin, so the keys reach the terminal through a named pipe.
    const keyboard = join(tempFolder(), "keyboard");
    await start("mkfifo", [keyboard]).done;
    const command = `stty cols 200; ${[machine.node, ...args].map(shellQuote).join(" ")}`;
    const running = start("sh", ["-c", 'exec script -qec "$0" /dev/null 0<>"$1"', command, keyboard], { env, cwd });
    for (const [question, keys] of replies) {
      await running.waitFor(question);
      writeFileSync(keyboard, keys);
    }
    return running.done;
  }

  let clone: string | undefined;
  const machine = {
    cloudflare,
    edge,
    home,
    env,
    node: process.execPath,
    /** Starts any command of hookhold's. */
    start: (args: string[]) => start(machine.node, [MAIN, ...args], { env, cwd: home }),
    hookhold: (flags: string[] = [], replies?: Reply[]) => run([MAIN, "deploy", ...flags], home, { replies }),
    wrangler(args: string[], options: { replies?: Reply[]; input?: string } = {}) {
      return run([join(ROOT, "node_modules", "wrangler", "bin", "wrangler.js"), ...args], this.clone(), options);
    },
    /** A copy of the source, so that wrangler's build does not write into the dist that other tests use. */
    clone() {
      if (clone) return clone;
      clone = tempFolder();
      for (const name of ["src", "scripts", "wrangler.toml", "package.json", "tsconfig.json", "tsconfig.base.json"]) {
        cpSync(join(ROOT, name), join(clone, name), { recursive: true });
      }
      symlinkSync(join(ROOT, "node_modules"), join(clone, "node_modules"));
      return clone;
    },
    logins: () => JSON.parse(readFileSync(env.HOOKHOLD_CONFIG!, "utf8")),
    /** Replaces the API token with what `wrangler login` saves. */
    useBrowserLogin() {
      env.CLOUDFLARE_API_TOKEN = undefined;
      mkdirSync(join(home, ".wrangler", "config"), { recursive: true });
      const saved = `oauth_token = "${API_TOKEN}"\nexpiration_time = "2999-01-01T00:00:00.000Z"\nscopes = []\n`;
      writeFileSync(join(home, ".wrangler", "config", "default.toml"), saved);
    },
  };
  return machine;
}

export function bindingsOf(account: Account, name = "hookhold"): Record<string, any> {
  return Object.fromEntries(account.workers.get(name)!.metadata.bindings.map((binding) => [binding.name, binding]));
}

/** Runs on workerd what the account serves at `url`, with the uploaded settings, and has it deliver one event. */
export async function expectWorkingRelay(account: Account, url: string, adminToken: string) {
  const worker = account.workerAt(url);
  if (!worker) throw new Error(`No Worker answers at ${url}.`);
  expect(worker.metadata.bindings.filter(({ type }) => type === "kv_namespace")).toMatchObject([{ name: "DEDUPE" }]);
  const runtime = runWorker(worker);
  try {
    const { origin } = await runtime.ready;
    const client = createClient({ url: origin, token: adminToken, agent: "me" });
    await client.createAgent({ id: "me" });
    const { secret } = await client.createWebhook({ id: "in" });
    await fetch(`${origin}/hooks/me/in`, { method: "POST", body: "hello", headers: genericSignature(secret, "hello") });
    expect((await client.pull({ consumer: "default" })).events).toMatchObject([{ body: "hello" }]);
  } finally {
    await runtime.dispose();
  }
}
