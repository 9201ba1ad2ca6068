// `doctor --deep` against a sound relay and against broken ones. The runs mostly wait, so they go side by side.
import { join } from "node:path";
import { it } from "vitest";
import { ROOT, startCli, startRelay } from "../support/index.mjs";

const DEEP = ["answers", "duplicate", "502's cause", "held", "endpoint", "hibernation", "retry", "backfill"];
const long = { timeout: 240_000 };
const statusesOf = (findings) => Object.fromEntries(findings.map(({ check, status }) => [check, status]));

it.concurrent(
  "passes in the strict runtime, costs little, shows no secret and leaves nothing",
  long,
  async ({ expect }) => {
    const relay = await startRelay({ strict: { failedCallChance: 0 } });
    const { json, stdout } = await relay.cli(["doctor", "--deep", "--json"]);
    expect(json.filter(({ status }) => status !== "ok")).toEqual([]);
    expect(Object.keys(statusesOf(json))).toEqual(expect.arrayContaining(DEEP));
    const [, rows] = /wrote (\d+) rows/.exec(json.at(-1).detail)!;
    expect(Number(rows)).toBeGreaterThan(1000);
    expect(Number(rows)).toBeLessThan(0.05 * 100_000);
    expect(stdout).not.toMatch(/[\w-]{32}/);
    expect([(await relay.client.listAgents()).data, relay.violations()]).toEqual([[], []]);
  },
);

it.concurrent.for([
  ["sets-alarm-for-now (long)", "backfill", /stopped at \d+ of 75/, { repeatedAlarmChance: 0 }],
  ["answers-first", "answers", /not stored by then/, false],
  ["deletes-on-send (long)", "held", /did not come back/, false],
  ["refuses-needlessly", "held", /got 502, although the mailbox had room/, false],
] as const)("fails against a relay that %s", long, async ([name, check, detail, strict], { expect }) => {
  const relay = await startRelay({ worker: join(ROOT, "test", "chaos", "broken", `${name.split(" ")[0]}.js`), strict });
  const { code, stdout } = await relay.cli(["doctor", "--deep", "--json"]);
  expect(JSON.parse(stdout)).toContainEqual({ check, status: "failed", detail: expect.stringMatching(detail) });
  expect([code, (await relay.client.listAgents()).data]).toEqual([1, []]);
});

it.concurrent("says what it skips, and removes its agent when it is interrupted", long, async ({ expect }) => {
  const relay = await startRelay({ allowPrivate: false });
  const doctor = startCli(["doctor", "--deep"], { env: { HOOKHOLD_URL: relay.url, HOOKHOLD_TOKEN: relay.adminToken } });
  await doctor.waitFor(/^skipped +endpoint +the relay may not call its own address/m);
  expect(await doctor.kill("SIGINT")).toMatchObject({
    code: 130,
    stdout: expect.stringMatching(/backfill +interrupted/),
  });
  expect((await relay.client.listAgents()).data).toEqual([]);

  const agent = await relay.newAgent();
  expect(await agent.cli(["doctor", "--deep"])).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/^failed +deep .*needs the admin token/m),
  });
});
