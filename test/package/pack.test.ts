// The quick half of the package check, with no registry. `npm run test:package` does real installs, on each runtime.
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, start, startRelay, tempFolder } from "../support/index.mjs";
import { checkCommands, checkLibrary, checkTypes } from "./checks.mjs";

const manifestIn = (folder) => JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));

/** Packs a folder, and unpacks it into a new project with its declared dependencies and no others. */
function install(folder: string, addDependency: (from: string, to: string) => void) {
  const project = tempFolder();
  const { name, dependencies } = manifestIn(folder);
  const installed = join(project, "node_modules", name);
  mkdirSync(installed, { recursive: true });
  const [{ filename }] = JSON.parse(String(execFileSync("npm", ["pack", "--json", folder], { cwd: project })));
  execFileSync("tar", ["-xzf", join(project, filename), "--strip-components=1"], { cwd: installed });
  for (const dependency of Object.keys(dependencies)) {
    const path = join(project, "node_modules", dependency);
    mkdirSync(dirname(path), { recursive: true });
    addDependency(join(ROOT, "node_modules", dependency), path);
  }
  return { project, installed };
}

test("hookhold's packed files are enough for the commands, the library, its types and the README's links", async () => {
  const manifest = manifestIn(ROOT);
  // Packed from a copy with no scripts: npm 10 runs `prepare` even when told not to, and other tests are using dist.
  const copy = tempFolder();
  for (const name of [...manifest.files.filter((name) => !name.startsWith("!")), "README.md"]) {
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  }
  writeFileSync(join(copy, "package.json"), JSON.stringify({ ...manifest, scripts: {} }));
  const { project, installed } = install(copy, symlinkSync);

  const links = [...readFileSync(join(installed, "README.md"), "utf8").matchAll(/\]\((?!https:)([^)#]+)/g)];
  expect(links.length).toBeGreaterThan(10);
  expect(links.map(([, path]) => path).filter((path) => !existsSync(join(installed, path)))).toEqual([]);

  const relay = await checkCommands(project, [process.execPath, join(installed, manifest.bin.hookhold)]);
  await checkLibrary(project, [process.execPath], relay);
  await checkTypes(project);
});

test("hookhold-client is under 1 MB installed, and has the same library and types", async () => {
  const { project } = install(join(ROOT, "dist", "hookhold-client"), (from, to) =>
    cpSync(from, to, { recursive: true }),
  );
  const kibibytes = Number.parseInt(String(execFileSync("du", ["-sk", "node_modules"], { cwd: project })), 10);
  expect(kibibytes * 1024).toBeLessThan(1_000_000);

  const { url, token, id } = await (await startRelay()).newAgent();
  await checkLibrary(project, [process.execPath], { url, token, agent: id });
  await checkTypes(project);
});

test("the shipped types of every call are those of the schemas", async () => {
  const project = tempFolder();
  const source = `import type * as Built from "${ROOT}dist/types/api";
    import type * as Source from "${ROOT}src/protocol/operations";
    import type { RouteName } from "${ROOT}src/protocol/routes";
    type Keys<T> = keyof T & string;
    type Differs<A, B> = [A, B, Keys<A>, Keys<B>] extends [B, A, Keys<B>, Keys<A>] ? never : true;
    type Wrong = { [N in RouteName]: true extends
      Differs<Built.Input<N>, Source.Input<N>> | Differs<Built.Output<N>, Source.Output<N>> ? N : never }[RouteName];
    export const none: never = null as unknown as Wrong;`;
  writeFileSync(join(project, "same.ts"), source);
  const config = { extends: join(ROOT, "src", "client", "tsconfig.json"), include: ["same.ts"] };
  writeFileSync(join(project, "tsconfig.json"), JSON.stringify(config));
  const run = await start(process.execPath, [join(ROOT, "node_modules", "typescript", "bin", "tsc"), "-p", project])
    .done;
  expect([run.stdout, run.code]).toEqual(["", 0]);
});

test("the lock file names no registry", () => {
  expect(readFileSync(join(ROOT, "package-lock.json"), "utf8")).not.toContain('"resolved"');
});
