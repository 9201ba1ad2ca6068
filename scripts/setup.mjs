// Brings a fresh clone to a runnable state, so that `npm start`, `npm test`, `npm pack` and `npm install -g .` need
// nothing before them.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
// Progress goes to stderr: the command that follows owns stdout.
const stdio = ["ignore", 2, 2];

const packagesIn = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")).packages : {});

function install(folder) {
  // npm records what it has installed, so an `npm install` by hand counts too.
  const installed = packagesIn(join(folder, "node_modules", ".package-lock.json"));
  const wanted = Object.entries(packagesIn(join(folder, "package-lock.json")));
  if (wanted.every(([path, { version, optional }]) => !path || optional || installed[path]?.version === version))
    return;
  console.error("Installing dependencies…");
  // npm hands its own flags down to scripts, and these must not make this install global or a dry run.
  const here = "--global=false --location=project --dry-run=false";
  execSync(`npm ci ${here} --include=dev --ignore-scripts --no-audit --no-fund`, { cwd: folder, stdio });
}

// As npm's `prepare` step, this may follow an install by any package manager, which must be left as it is.
const hasBuildTools = ["esbuild", "typescript"].every((name) => existsSync(join(root, "node_modules", name)));
if (!(process.argv.includes("--prepare") && hasBuildTools)) install(root);
// The providers' own SDKs are large, and only their tests need them.
if (process.argv.includes("--tests")) install(join(root, "test", "providers"));
if (process.argv.includes("--bench")) install(join(root, "bench", "queue"));
await import("./build.mjs");
