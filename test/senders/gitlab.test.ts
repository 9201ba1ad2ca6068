import { expect, it } from "vitest";
import { startRelay, until } from "../support/index.mjs";
import { GITLAB_TOKEN, mockGitLab } from "./gitlab";
import { handled, range, underTraffic } from "./support";

const relay = await startRelay();

async function setUp(options = {}) {
  const [gitlab, agent] = await Promise.all([mockGitLab(options), relay.newAgent()]);
  const run = (...words: string[]) =>
    agent.cli([...words, "--json", "--api-url", gitlab.url], { env: { GITLAB_TOKEN } });
  const connect = (...flags) => run("connect", "gitlab", `${gitlab.url}/Octo/team/app/-/issues`, ...flags);
  return { gitlab, agent, run, connect };
}

it("connects with no fake push, follows a moved relay, rotates and disconnects", async () => {
  const { gitlab, agent, run, connect } = await setUp();
  expect((await connect("--events", "pull_request")).stderr).toMatch(/no event \\"pull_request\\".*merge_requests/);
  const first = await connect("--events", "Issue, merge request");
  expect(first.json).toMatchObject({ events: ["issues", "merge_requests"], reached: true });
  expect(gitlab.hooks).toMatchObject([{ issues_events: true, push_events: false }]);
  expect((await agent.client.listDeliveries()).data).toEqual([]);
  expect((await connect()).json).toMatchObject({ changed: [], reached: null });

  gitlab.hooks[0].url = `http://127.0.0.1:1/hooks/${agent.id}/gitlab`;
  expect((await connect()).json).toMatchObject({ changed: ["url", "secret"], reached: true });
  const { count } = await underTraffic(gitlab.happen, run("webhooks", "rotate", "gitlab", "--overlap", "0"));
  expect(await handled(agent, count)).toEqual(range(count));
  expect((await run("disconnect", "gitlab")).json.removed).toBe(1);
  expect(gitlab.hooks).toEqual([]);
});

it.each([true, false])("catches up over several pages, by command and by itself (with times: %s)", async (hasTimes) => {
  const { gitlab, agent, run, connect } = await setUp({ hasTimes });
  await connect();
  const [hook] = gitlab.hooks;
  const { token } = hook;
  for (const number of range(45)) {
    hook.token = number <= 2 ? "wrong" : token;
    await gitlab.happen(number);
  }
  hook.alert_status = "temporarily_disabled";
  expect((await run("webhooks", "catch-up", "gitlab")).stderr).toContain("GitLab has disabled the hook");
  hook.alert_status = "executable";
  expect((await run("webhooks", "catch-up", "gitlab")).json).toEqual({ listed: 45, missing: 2, requested: 2 });

  hook.token = "wrong";
  await gitlab.happen(46);
  hook.token = token;
  await agent.client.updateWebhook({ id: "gitlab", catchUp: { token: GITLAB_TOKEN } });
  expect(await handled(agent, 46)).toEqual(range(46));
  await until(async () => (await agent.client.getWebhook({ id: "gitlab" })).gaps.length === 0);
});
