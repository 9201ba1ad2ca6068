// The makers' own programs, sending to a real relay on loopback.
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { freePort, has, start, startRelay, tempFolder, until } from "../support/index.mjs";
import { startGitea } from "./gitea";
import { handled, senderFindings } from "./support";

const relay = await startRelay();

describe.runIf(has("gitea", "--version") && has("git", "--version"))("Gitea", () => {
  let gitea: Awaited<ReturnType<typeof startGitea>>;
  beforeAll(async () => {
    gitea = await startGitea();
  });

  async function setUp(name: string, hasCommits = true) {
    const agent = await relay.newAgent();
    await gitea.api("POST", "/user/repos", { name, auto_init: hasCommits });
    const run = (...words: string[]) =>
      agent.cli([...words, "--api-url", gitea.url], { env: { GITEA_TOKEN: gitea.token } });
    return {
      ...{ agent, run },
      connect: (...flags: string[]) => run("connect", "gitea", `${gitea.url}/Octo/${name}.git`, ...flags),
      openIssue: () => gitea.api("POST", `/repos/octo/${name}/issues`, { title: "It is broken" }),
      hooks: () => gitea.api("GET", `/repos/octo/${name}/hooks`),
    };
  }

  it("`connect gitea` takes a real Gitea from nothing to a handled event", async () => {
    const { agent, connect, openIssue, hooks } = await setUp("app");
    const { code, stderr } = await connect("--events", "issues, pull_request");
    expect([code, stderr]).toEqual([0, expect.stringContaining("Gitea reached the relay.")]);
    const listener = agent.startCli(["listen", "--json"]);
    await openIssue();
    await listener.waitFor(/It is broken/);
    await agent.drained();
    expect((await agent.client.listDeliveries()).data).toMatchObject([
      { eventType: "issues.opened", status: "delivered" },
    ]);
    await listener.kill();

    const before = await hooks();
    expect((await connect("--events", "pull_request,issues", "--json")).json).toMatchObject({
      changed: [],
      reached: null,
    });
    expect((await hooks()).map(({ id }) => id)).toEqual([before[0].id]);
  });

  it("rotates by replacing the hook, since Gitea keeps a secret that is changed, and disconnects", async () => {
    const { agent, run, connect, openIssue, hooks } = await setUp("rotated");
    await connect("--events", "issues_only");
    const [{ id }] = await hooks();
    await gitea.api("PATCH", `/repos/octo/rotated/hooks/${id}`, { events: ["issues_only"], branch_filter: "main" });
    const rotating = run("webhooks", "rotate", "gitea", "--overlap", "0");
    await openIssue();
    await until(async () => (await hooks()).some((one) => one.id === id && !one.events?.length));
    await openIssue();
    expect((await rotating).code).toBe(0);
    await openIssue();
    expect(new Set(await handled(agent, 3))).toEqual(new Set([1, 2, 3]));
    expect(await agent.client.getWebhook({ id: "gitea" })).toMatchObject({ lastRejectedAt: null, previousSecrets: [] });
    expect(await hooks()).toMatchObject([{ events: ["issues"], branch_filter: "main" }]);
    await run("disconnect", "gitea");
    expect(await hooks()).toEqual([]);
  });

  it("says what it cannot test or do", async () => {
    const { run, connect } = await setUp("empty", false);
    expect((await connect("--events", "isues")).stderr).toContain('Gitea has no event "isues"');
    expect((await connect()).stderr).toMatch(/not known yet whether Gitea reaches the relay.*no commits/);
    expect((await run("webhooks", "catch-up", "gitea")).stderr).toContain("cannot list or resend");
    await gitea.api("POST", "/orgs", { username: "team" });
    expect((await run("connect", "gitea", "team", "--json")).json).toMatchObject({ id: "gitea-team", reached: null });
  });

  it("doctor tells of an issue that was opened while the relay was stopped, until that is dismissed", async () => {
    const { agent, connect, openIssue } = await setUp("missed");
    await connect();
    await relay.stop();
    await openIssue();
    await relay.start();
    const [{ detail }] = await senderFindings(agent);
    expect(detail).toMatch(/the relay was down. Gitea does not retry.*recent deliveries.*webhooks dismiss-gaps gitea/);
    expect((await relay.cli(["doctor"])).stdout).toContain(`With --agent ${agent.id}: gitea may have missed events`);
    await agent.cli(["webhooks", "dismiss-gaps", "gitea"]);
    expect(await senderFindings(agent)).toEqual([]);
  });
});

it.runIf(has("prometheus-alertmanager", "--version"))(
  "Alertmanager's alert verifies, and it retries one that came while the relay was down",
  async () => {
    const agent = await relay.newAgent();
    const { url, secret } = await agent.client.createWebhook({ id: "alerts", provider: "alertmanager" });
    const [folder, port] = [tempFolder(), await freePort()];
    const receiver = {
      name: "relay",
      webhook_configs: [{ url, http_config: { authorization: { credentials: secret } } }],
    };
    const route = { receiver: "relay", group_by: ["..."], group_wait: "0s" };
    writeFileSync(join(folder, "config.yml"), JSON.stringify({ route, receivers: [receiver] }));
    const flags = `--config.file=config.yml --storage.path=. --cluster.listen-address= --web.listen-address=127.0.0.1:${port}`;
    const alertmanager = start("prometheus-alertmanager", flags.split(" "), { cwd: folder });
    const alert = (alertname: string) => {
      const init = {
        method: "POST",
        headers: { "content-type": "application/json" },
        body: JSON.stringify([{ labels: { alertname } }]),
      };
      return until(async () => (await fetch(`http://127.0.0.1:${port}/api/v2/alerts`, init).catch(() => null))?.ok);
    };
    const stored = async (q: string) => (await agent.client.listDeliveries({ q })).data[0];

    await alert("DiskFull");
    expect(await until(() => stored("DiskFull"))).toMatchObject({ provider: "alertmanager", eventType: "firing" });
    await relay.kill();
    await alert("RelayDown");
    await alertmanager.waitFor(/will retry later/);
    await relay.start();
    await until(() => stored("RelayDown"));
    expect(await senderFindings(agent)).toEqual([]);
  },
);
