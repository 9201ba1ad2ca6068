import { spawn, spawnSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { until } from "./wait.mjs";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const MAIN = join(ROOT, "dist", "cli", "main.js");

const children = new Set();
const folders = [];

/** Ends every process and removes every folder made here. test/support/setup.mjs calls it after each file. */
export async function cleanUp() {
  await Promise.all([...children].map((child) => child.kill("SIGKILL")));
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
}
process.once("exit", () => {
  for (const child of children) child.kill("SIGKILL");
});

export function tempFolder() {
  folders.push(mkdtempSync(join(tmpdir(), "hookhold-")));
  return folders.at(-1);
}

/** The environment without the developer's own logins, proxies and colours. */
export function cleanEnv(extra = {}) {
  const kept = Object.entries(process.env).filter(([name]) => !/^HOOKHOLD_|_proxy$|_COLOR$|^INIT_CWD$/i.test(name));
  const folder = tempFolder();
  return { ...Object.fromEntries(kept), TMPDIR: folder, HOOKHOLD_CONFIG: join(folder, "config.json"), ...extra };
}

/** Starts a program and collects its output. `done` resolves with this same object once it has ended. */
export function start(program, args, { env, input, ...more } = {}) {
  const child = spawn(program, args, { env: cleanEnv(env), ...more });
  const chunks = [];
  const running = {
    child,
    stderr: "",
    code: undefined,
    get bytes() {
      return Buffer.concat(chunks);
    },
    get stdout() {
      return running.bytes.toString();
    },
    get json() {
      if (running.code) throw new Error(`Exit code ${running.code}: ${running.stderr}`);
      return JSON.parse(running.stdout);
    },
    /** The finished lines of stdout. */
    get lines() {
      return running.stdout.split("\n").slice(0, -1);
    },
    /** Waits until stdout or stderr matches, and gives the match. */
    waitFor(pattern) {
      return until(() => {
        const output = running.stdout + running.stderr;
        const match = pattern.exec(output);
        if (!match && running.code !== undefined) throw new Error(`Ended without printing ${pattern}:\n${output}`);
        return match;
      });
    },
    kill(signal = "SIGTERM") {
      child.kill(signal);
      return running.done;
    },
  };
  child.stdout.on("data", (chunk) => chunks.push(chunk));
  child.stderr.on("data", (chunk) => {
    running.stderr += chunk;
  });
  child.stdin.on("error", () => {}).end(input);
  running.done = new Promise((resolve, reject) => {
    child.once("error", reject).once("close", (code, signal) => {
      children.delete(running);
      running.code = code ?? signal;
      resolve(running);
    });
  });
  children.add(running);
  return running;
}

export function startCli(args, options) {
  return start(process.execPath, [MAIN, ...args], options);
}

/** Runs a command to its end: `{ code, stdout, stderr, json, lines, bytes }`. */
export function runCli(args, options) {
  return startCli(args, options).done;
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
  } catch {
    return false;
  }
  // In a container with no init, nobody collects an orphan that has died.
  return !/^Z/.test(spawnSync("ps", ["-o", "stat=", "-p", String(pid)], { encoding: "utf8" }).stdout ?? "");
}

const TO_INSTALL = {
  gitea: "Gitea (from conda-forge)",
  script: "util-linux's `script` (on Debian, bsdutils)",
  python3: "Python 3.9 or later (on Debian, also python3-venv and python3-wheel-whl)",
  node: "Node 22, and set NODE_22 to its path",
};

/** Whether a program that some tests need is here. In CI it must be; elsewhere those tests are skipped. */
export function has(program, ...args) {
  if (spawnSync(program, args).status === 0) return true;
  const problem = `\`${[program, ...args].join(" ")}\` fails on this machine`;
  const wanted = TO_INSTALL[basename(program)] ?? program;
  if (process.env.CI) throw new Error(`${problem}, and CI skips no test. Have .ci/run install ${wanted}.`);
  console.warn(`${problem}, so the tests that need it are skipped. To run them, install ${wanted}.`);
  return false;
}
