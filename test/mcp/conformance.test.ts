// The official conformance suite, against a real relay. test/README.md says why the other scenarios do not apply.
import { readdirSync, readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, serveOn, start, startRelay, tempFolder } from "../support/index.mjs";

const SUITE = join(ROOT, "node_modules", "@modelcontextprotocol", "conformance", "dist", "index.js");
/** The scenarios that apply to each version, and how many checks each has to pass. */
const APPLYING = {
  "2025-11-25": { "server-initialize": 2, ping: 2, "tools-list": 3, "dns-rebinding-protection": 2 },
  "2026-07-28": {
    "server-stateless": 23,
    "http-header-validation": 14,
    caching: 4,
    "tools-list": 4,
    "dns-rebinding-protection": 2,
  },
};
const NOT_OFFERED =
  /^(resources|sep-2164|prompts|completion|logging|elicitation|input-required|server-sse|server-session|http-custom-header)-/;
const NEEDS_A_TEST_TOOL = /^(tools-call|json-schema)-/;
/** Within those scenarios: checks that call the tool `test_missing_capability`, or list prompts or resources. */
const CHECKS_LEFT_OUT = [
  "sep-2575-server-rejects-undeclared-capability",
  "sep-2575-missing-capability-http-400",
  "sep-2549-prompts-list-caching-hints",
  "sep-2549-resources-list-caching-hints",
  "sep-2549-resources-templates-list-caching-hints",
];

const relay = await startRelay();
const { token } = await relay.newAgent();

// The suite cannot send a token, so this adds one. Every other header, Host and Origin too, passes as it is.
const withToken = await serveOn(
  createServer((incoming, response) => {
    const { url: path, method } = incoming;
    const headers = { ...incoming.headers, authorization: `Bearer ${token}` };
    const onward = request({ host: "127.0.0.1", port: relay.port, path, method, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode as number, answer.headers)),
    );
    incoming.pipe(onward.on("error", () => response.destroy()));
    response.on("close", () => onward.destroy());
  }),
);

/** Returns the checks of each scenario, by its name. */
async function runSuite(version) {
  const results = tempFolder();
  const program = ["--import", new URL("glob-sync.mjs", import.meta.url).href, SUITE, "server"];
  const flags = ["--url", `${withToken.url}/mcp`, "--suite", "all", "--spec-version", version, "--output-dir", results];
  await start(process.execPath, [...program, ...flags]).done;
  return readdirSync(results).map((folder) => ({
    name: folder.replace(/^server-|-\d{4}-\d\d-\d\dT.*$/g, ""),
    checks: JSON.parse(readFileSync(join(results, folder, "checks.json"), "utf8")),
  }));
}

test.each(Object.entries(APPLYING))("every scenario that applies on %s passes", async (version, passes) => {
  const scenarios = (await runSuite(version)).filter(
    ({ name }) => !NOT_OFFERED.test(name) && !NEEDS_A_TEST_TOOL.test(name),
  );
  const faults = scenarios
    .flatMap(({ checks }) => checks)
    .filter(({ id, status }) => ["FAILURE", "WARNING"].includes(status) && !CHECKS_LEFT_OUT.includes(id));
  expect(faults).toEqual([]);
  const passed = scenarios.map(({ name, checks }) => [
    name,
    checks.filter(({ status }) => status === "SUCCESS").length,
  ]);
  expect(Object.fromEntries(passed)).toEqual(passes);
});
