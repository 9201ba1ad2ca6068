import { createHmac, randomBytes } from "node:crypto";
import { createClient } from "hookhold";
import { isAlive, runCli, startCli, tempFolder } from "./process.mjs";
import { until } from "./wait.mjs";
import { bundleStrictly, bundleWorker, WORKER } from "./workers.mjs";

/** vitest.config.ts sets this for the end-to-end tests that also run in the strict runtime. */
export const IS_STRICT = process.env.STRICT_RUNTIME === "true";
/** Every relay that this file has started. */
export const relays = [];

/**
 * A real `hookhold serve` from dist, on a free port. `args` are more flags, and `worker` is a module to run in its place.
 * With `strict`, which may be settings, it runs in the strict runtime. There `worker` may be a list of versions.
 */
export async function startRelay({
  args = [],
  env = {},
  data = tempFolder(),
  allowPrivate = true,
  worker,
  strict = IS_STRICT,
} = {}) {
  const adminToken = `admin-${randomBytes(16).toString("hex")}`;
  const flags = [
    "--json",
    "--no-demo",
    "--data",
    data,
    ...(allowPrivate ? ["--allow-private-endpoints", "--allow-private-customer-endpoints"] : []),
    ...args,
  ];
  const flagsOf = async (code) => {
    if (strict) return ["--kv", "--worker", await bundleStrictly([code ?? WORKER].flat(), { ...strict })];
    return code ? ["--worker", await bundleWorker(code)] : [];
  };
  let workerFlags = await flagsOf(worker);
  const processes = [];
  let agents = 0;

  const relay = {
    data,
    adminToken,
    port: 0,
    /** Starts it again, on the same folder and port, and this once with `more` flags. */
    async start(more = []) {
      relay.process = startCli(["serve", "--port", String(relay.port), ...workerFlags, ...flags, ...more], {
        env: { HOOKHOLD_ADMIN_TOKEN: adminToken, ...env },
      });
      processes.push(relay.process);
      const { url, workerdPid, workerdUrl } = JSON.parse((await relay.process.waitFor(/^\{"url".*\}$/m))[0]);
      const client = createClient({ url, token: adminToken });
      return Object.assign(relay, { url, workerdPid, workerdUrl, port: Number(new URL(url).port), client });
    },
    /** From its next start on, it runs this checkout's Worker. */
    async upgrade() {
      workerFlags = await flagsOf();
    },
    /** SIGKILL, to workerd first, so that nothing gets a chance to tidy up. */
    async kill() {
      process.kill(relay.workerdPid, "SIGKILL");
      await relay.process.kill("SIGKILL");
      await until(() => !isAlive(relay.workerdPid));
    },
    async restart() {
      await relay.kill();
      await relay.start();
    },
    stop: () => relay.process.kill(),
    /** Sends the strict runtime one of the commands of test/strict/runtime/index.js. */
    steer: async (command, input = {}) =>
      (await fetch(`${relay.url}/_strict/${command}`, { method: "POST", body: JSON.stringify(input) })).json(),
    /** The faults that it has logged, through all restarts. */
    faults: () => processes.flatMap(({ stdout, stderr }) => `${stdout}${stderr}`.match(/\{"log":"fault".*/g) ?? []),
    /** The strict runtime's reports of limits that were broken, through all restarts. */
    violations: () => processes.flatMap(({ stderr }) => stderr.match(/"violation":.*/g) ?? []),
    /** Runs a command with the admin token. */
    cli: (words, options) => runCli(words, withLogin(relay.url, adminToken, options)),
    /** A new agent with the generic webhook `in`, so that tests can share a relay. */
    newAgent: (id = `agent-${++agents}`) => newAgent(relay, id),
  };
  relays.push(relay);
  return relay.start();
}

async function newAgent({ url, client: admin }, id) {
  const { token } = await admin.createAgent({ id });
  const client = createClient({ url, token });
  const webhook = await client.createWebhook({ id: "in" });
  return {
    id,
    url,
    token,
    client,
    webhook,
    env: withLogin(url, token).env,
    cli: (words, options) => runCli(words, withLogin(url, token, options)),
    startCli: (words, options) => startCli(words, withLogin(url, token, options)),
    /** Sends a signed request to the webhook, and gives the relay's answer. */
    async send(body, { headers, path = "", method = "POST", to = webhook } = {}) {
      const signed = { ...genericSignature(to.secret, body), ...headers };
      const response = await fetch(to.url + path, { method, body, headers: signed });
      if (!response.ok) throw new Error(`The relay answered ${response.status}: ${await response.text()}`);
      return response.json();
    },
    /** Waits until every event is acked or has failed. The agent's own `pending` leaves best-effort consumers out. */
    drained: () =>
      until(async () => {
        if ((await client.getAgent()).pending > 0) return false;
        return (await client.listConsumers({ limit: 1000 })).data.every(
          ({ pending, standby }) => standby || pending === 0,
        );
      }),
  };
}

export function genericSignature(secret, body) {
  return { "x-alfe-signature-256": createHmac("sha256", secret).update(body).digest("hex") };
}

function withLogin(url, token, options = {}) {
  return { ...options, env: { HOOKHOLD_URL: url, HOOKHOLD_TOKEN: token, ...options.env } };
}
