import { cpSync, readdirSync, readFileSync, renameSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { freePort, isAlive, ROOT, start, tempFolder, until } from "../support/index.mjs";

test("npm run dev serves each change, outlasts a broken build, and takes the relay with it (long)", async () => {
  // The copy has no lock file, so nothing is installed into the node_modules that it shares with this checkout.
  const clone = tempFolder();
  for (const name of readdirSync(ROOT).filter((name) =>
    /^(src|scripts|docs|LICENSE|package\.json|tsconfig.*)$/.test(name),
  )) {
    cpSync(join(ROOT, name), join(clone, name), { recursive: true });
  }
  symlinkSync(join(ROOT, "node_modules"), join(clone, "node_modules"), "junction");
  const file = join(clone, "src", "worker.ts");
  const source = readFileSync(file, "utf8");
  // As many editors do, this replaces the file and does not write into it.
  const save = (text) => {
    writeFileSync(`${file}~`, text);
    renameSync(`${file}~`, file);
  };

  const port = await freePort();
  const dev = start("npm", ["run", "--silent", "dev", "--", "--json", "--port", String(port)], { cwd: clone });
  onTestFinished(async () => void (await dev.kill()));
  const started = async (nth) => JSON.parse(await until(() => dev.lines[nth]));
  const build = async () => (await (await fetch(`http://127.0.0.1:${port}/health`)).json()).build;
  await started(0);
  const first = await build();

  save(`${source}\nconst = ;\n`);
  await dev.waitFor(/src\/worker\.ts:\d+[\s\S]*The build failed/);
  expect(await build()).toBe(first);

  save(`${source}\n// changed\n`);
  const { pid, workerdPid } = await started(1);
  expect(await build()).not.toBe(first);

  await dev.kill();
  await until(() => !isAlive(pid) && !isAlive(workerdPid));
});
