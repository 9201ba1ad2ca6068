// Builds everything that the package ships into dist/.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { buildClientPackage } from "./build-client-package.mjs";
import { writeBuildId } from "./build-id.mjs";
import { buildTypes } from "./build-types.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));
const common = {
  absWorkingDir: root,
  metafile: true,
  bundle: true,
  format: "esm",
  target: "es2023",
  logLevel: "warning",
};

function buildWorker() {
  return build({
    ...common,
    entryPoints: ["src/worker.ts"],
    outfile: "dist/worker.js",
    minify: true,
    conditions: ["workerd", "worker", "browser"],
    external: ["cloudflare:*", "node:*"],
  });
}

function buildLibrary() {
  return build({
    ...common,
    entryPoints: ["src/client/index.ts", "src/client/socket-node.ts", "src/client/socket-web.ts"],
    outdir: "dist/client",
    platform: "neutral",
    external: ["#socket", "ws", "node:zlib"],
  });
}

function buildCommandLine() {
  return build({
    ...common,
    // workerd.js is for the benchmark, which starts other Workers the way `serve` starts ours.
    entryPoints: { main: "src/cli/main.ts", workerd: "src/cli/serve/workerd.ts" },
    outdir: "dist/cli",
    platform: "node",
    splitting: true,
    minify: true,
    // The other libraries are bundled, as loading their files one by one would double the time of every start.
    external: ["#socket", "miniflare", "node-sqlite3-wasm", "undici", "wrangler", "ws"],
    banner: {
      js: 'import { createRequire as makeRequire } from "node:module";\nconst require = makeRequire(import.meta.url);',
    },
  });
}

async function buildDashboard() {
  return (await import("./build-dashboard.mjs")).dashboard;
}

function writeLicences(builds) {
  const inputs = builds.flatMap(({ metafile }) => Object.keys(metafile.inputs));
  const folders = new Set(inputs.flatMap((path) => path.match(/^.*node_modules\/(?:@[^/]+\/)?[^/]+/) ?? []));
  const notices = [...folders].sort().map((folder) => {
    const file = readdirSync(join(root, folder)).find((name) => /^licen[cs]e/i.test(name));
    const text = readFileSync(join(root, folder, file ?? "package.json"), "utf8");
    return `## ${folder.split("node_modules/").at(-1)}\n\n${file ? text : licenceNamedIn(JSON.parse(text))}`;
  });
  writeFileSync(join(root, "dist", "BUNDLED-LICENSES.txt"), notices.join("\n"));
}

/** For a package that ships no text of its licence. */
function licenceNamedIn({ name, license, author, homepage }) {
  if (!license) throw new Error(`${name} names no licence, so it cannot be bundled.`);
  return `Under the ${license} licence, by ${author}. See ${homepage}\n`;
}

function fail(error) {
  // esbuild has printed its own errors, and a stack trace would push them off the screen.
  if (!error.errors) throw error;
  process.exit(1);
}

rmSync(join(root, "dist"), { recursive: true, force: true });
writeBuildId();
const builds = await Promise.all([buildLibrary(), buildCommandLine(), buildWorker(), buildDashboard()]).catch(fail);
buildTypes();
writeLicences(builds);
buildClientPackage();
