import { expect, it } from "vitest";
import { mockGitHub, TOKENS } from "../../senders/github";
import { handled } from "../../senders/support";
import { eventually, field, finish, open, press, region, relay, sees, seriousFaults, tooWide, visit } from "../support";

/** A webhook that was set up by hand, and that has refused GitHub once. */
async function withGap() {
  const [github, agent] = await Promise.all([mockGitHub(), relay.newAgent()]);
  const { url, secret } = await agent.client.createWebhook({ id: "github", provider: "github" });
  const hook = github.addHook("/repos/octo/app", { events: ["*"], config: { url, secret: "mistyped" } });
  await github.happen(1);
  hook.config.secret = secret;
  await github.happen(2);
  return { github, agent };
}

it("Overview shows when events may have been missed, and its button gets them back", async () => {
  const { github, agent } = await withGap();
  const page = await open(agent.token);
  const attention = region(page, "Needs attention");
  await sees(attention, /requests did not verify\. GitHub does not retry/);
  await press(attention, "Catch up");
  await field(page, "Registered for").fill(" https://github.com/Octo/App.git ");
  await field(page, "API address").fill(github.url);
  await field(page, "Token for GitHub’s API").fill(TOKENS.narrow);
  expect(await seriousFaults(page)).toEqual([]);
  await finish(page, "Store and catch up");
  expect(await handled(agent, 2)).toEqual([1, 2]);
  await eventually(() => page.getByText("may have missed events").count()).toBe(0);

  await visit(page, `${agent.id}/webhooks/github`);
  await sees(region(page, "Sender"), "2 listed, 1 missing, 1 requested");
  github.before = () => ({ status: 401, body: { message: "<img src=x> Bad credentials" } });
  await press(region(page, "Sender"), "Catch up");
  await sees(page, /cannot catch up.*<img src=x> Bad credentials.*expired/);
  await page.setViewportSize({ width: 375, height: 800 });
  expect([await tooWide(page), await seriousFaults(page)]).toEqual([[], []]);

  await press(page, "Edit");
  await page.getByLabel("Remove the token").check();
  await finish(page, "Save");
  await sees(page, "Only when you ask");
  expect(await page.getByText("cannot catch up").count()).toBe(0);
});

it("a read token sees a gap with no button, and the owner can dismiss it", async () => {
  const { agent } = await withGap();
  const reader = await open((await agent.client.createToken({ scope: "read" })).token, `${agent.id}/webhooks/github`);
  await sees(reader, "may have missed events");
  expect(await reader.getByRole("button", { name: /Catch up|Dismiss/ }).count()).toBe(0);
  const page = await open(agent.token);
  await press(page, "Dismiss");
  await finish(page, "Dismiss");
  expect((await agent.client.getWebhook({ id: "github" })).gaps).toEqual([]);
});
