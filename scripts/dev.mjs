// `npm run dev [-- OPTIONS OF serve]`: runs `serve`, and rebuilds and restarts it whenever the source changes.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, watch } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const running = new Set();
let watchers = [];
let isEnding = false;

function run(script, ...args) {
  const child = spawn(process.execPath, [join(root, script), ...args], { stdio: "inherit" });
  const ended = once(child, "exit").then(([code]) => code);
  const stop = () => {
    child.kill();
    return ended;
  };
  running.add(stop);
  ended.then(() => running.delete(stop));
  return { ended, stop };
}

// Each folder is watched by itself. On Linux, Node's `recursive` loses a file once an editor has replaced it.
function nextChange() {
  const source = join(root, "src");
  const entries = readdirSync(source, { recursive: true, withFileTypes: true }).filter((entry) => entry.isDirectory());
  const folders = [source, ...entries.map(({ parentPath, name }) => join(parentPath, name))];
  const isEditorsOwn = (name) => /^[.#]|~$/.test(name ?? "");
  for (const watcher of watchers) watcher.close();
  return new Promise((resolve) => {
    watchers = folders.map((folder) =>
      watch(folder, (_, name) => isEditorsOwn(name) || resolve()).on("error", resolve),
    );
  });
}

async function end() {
  if (isEnding) return;
  isEnding = true;
  await Promise.all([...running].map((stop) => stop()));
  process.exit(0);
}

for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, end);
// npm's shell may end without passing a signal on.
const parent = process.ppid;
setInterval(() => process.ppid !== parent && end(), 500);

let relay;
while (!isEnding) {
  // Watching starts before the build, so a change during a build leads to another.
  const changed = nextChange();
  console.error("Building…");
  const isBuilt = (await run("scripts/setup.mjs").ended) === 0;
  if (isBuilt) await relay?.stop();
  if (isEnding) break;
  if (isBuilt) relay = run("dist/cli/main.js", "serve", ...process.argv.slice(2));
  else console.error("The build failed. Save a file in src/ to try again.");
  await changed;
  // One save is often several writes.
  await sleep(100);
}
