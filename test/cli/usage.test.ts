import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { expect, test } from "vitest";
import { COMMANDS } from "../../src/cli/commands";
import { bytes, duration, timerDuration, whole } from "../../src/cli/options/flags";
import { targetUrl } from "../../src/cli/options/target-url";
import { freePort, ROOT, runCli } from "../support/index.mjs";

const entries = Object.values(COMMANDS).flat();

test("help lists every command, and a command's help is reached both ways", async () => {
  const [top, long, short] = await Promise.all([
    runCli(["--help"]),
    runCli(["help", "listen"]),
    runCli(["listen", "-h"]),
  ]);
  for (const [name] of entries) expect(top.stdout).toMatch(new RegExp(`^  ${name} `, "m"));
  expect(long).toMatchObject({ code: 0, stdout: short.stdout });
  expect(long.stdout).toMatch(/--forward[\s\S]*Examples:/);
});

test.each(entries)("the manual has %s and each of its options", async (name, _, load) => {
  const manual = ["cli", "deploying"].map((page) => readFileSync(join(ROOT, "docs", `${page}.md`), "utf8")).join("");
  const command = new Command(name);
  (await load()).define(command);
  const options = [command, ...command.commands].flatMap(({ options }) => options.filter(({ hidden }) => !hidden));
  const mentioned = (word) => new RegExp(`[\` []${word}[\` \\]]`).test(manual);
  expect([name, ...options.map(({ long }) => long)].filter((word) => !mentioned(word))).toEqual([]);
});

test.concurrent.each([
  ["lisen", /Did you mean listen/],
  ["webhooks show", /missing required argument 'id'/],
  ["listen --timeout soon", /--timeout.*30s/],
  ["listen --exec true --forward 3000", /cannot be used with/],
  ["listen --insecure", /needs --forward/],
  ["listen --event-type order.*", /Add --ephemeral/],
  ["listen --consumer mine --match a=1", /in place of --consumer.*consumers update mine/],
  ["listen --ephemeral --consumer mine", /cannot be used with/],
  ["consumers create out --concurrency 65", /from 1 to 64/],
  ["send in --data @missing.json", /missing\.json: there is no such file/],
  ["consumers create out --kind http --url http://127.0.0.1:9", /needs --endpoint/],
  ["deliveries replay --consumer out", /--all/],
  ["deliveries replay whd_1 --dry-run", /only option is --consumer/],
  ["webhooks list", /No relay is set.*hookhold serve/],
])("`%s` is wrong usage, and says why", async (line, cause) => {
  const run = await runCli(line.split(" "));
  expect(run).toMatchObject({ code: 2, stdout: "", stderr: expect.stringMatching(cause) });
});

test("a failure is exit code 1, with no stack trace and no token", async () => {
  const flags = ["webhooks", "list", "--url", `localhost:${await freePort()}`, "--token", "hh.shop.hush"];
  const [plain, json] = await Promise.all([runCli(flags), runCli([...flags, "--json"])]);
  expect(plain).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^Error: Cannot reach [^\n]*\nStart a relay[^\n]*\n$/),
  });
  expect(plain.stderr).not.toContain("hush");
  expect(JSON.parse(json.stderr).error.code).toBe("unreachable");
});

test("values are read as people type them", () => {
  expect(["90", "90s", "1m30s", " 1.5 MIN "].map(duration)).toEqual([90_000, 90_000, 90_000, 90_000]);
  expect(["30s", "30d"].map(timerDuration)).toEqual([30_000, 2 ** 31 - 1]);
  expect(["2000", "2kb", "0.002 MB", "2KiB"].map(bytes)).toEqual([2000, 2000, 2000, 2048]);
  expect(["10000", "10,000", "10_000"].map(whole(1))).toEqual([10_000, 10_000, 10_000]);
  for (const ambiguous of ["1,5", "1.000", "-1", ""]) expect(() => whole(1)(ambiguous)).toThrow(/whole number/);
  for (const typed of ["3000/in", ":3000/in", "localhost:3000/in", "HTTP://localhost:3000/in\n"]) {
    expect(targetUrl(typed).href).toBe("http://localhost:3000/in");
  }
  expect(targetUrl("127.0.0.1:3000").href).toBe("http://127.0.0.1:3000/");
});
