// Temporary accounts need a wrangler that does not run on Node 20. So it is no dependency, and is installed on first use.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { note } from "../../output/terminal";

/** Pinned, because account.ts reads a file of its own. */
const VERSION = "4.173.1";
const NODE = { major: 22, minor: 19 };

export function checkNode(): void {
  const [major = 0, minor = 0] = process.versions.node.split(".").map(Number);
  if (major > NODE.major || (major === NODE.major && minor >= NODE.minor)) return;
  throw new Error(
    `--temporary needs Node ${NODE.major}.${NODE.minor} or later, and this is Node ${process.versions.node}. ` +
      "Run it with a newer Node, or leave out --temporary to deploy to an account of your own.",
  );
}

/** Returns the folder of the newer wrangler. */
export async function newerWrangler(): Promise<string> {
  const { XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const cache = join(XDG_CACHE_HOME || LOCALAPPDATA || join(homedir(), ".cache"), "hookhold");
  const folder = join(cache, `wrangler-${VERSION}`);
  if (!existsSync(folder)) {
    note(`Installing wrangler ${VERSION}, which temporary accounts need, in ${folder}`);
    mkdirSync(cache, { recursive: true });
    // An install that is cut off must not pass for a whole one.
    const draft = mkdtempSync(`${folder}-`);
    process.once("exit", () => rmSync(draft, { recursive: true, force: true }));
    await install(draft);
    if (!existsSync(folder)) renameSync(draft, folder);
  }
  return join(folder, "node_modules", "wrangler");
}

async function install(folder: string): Promise<void> {
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, dependencies: { wrangler: VERSION } }));
  // npm hands its own flags down to what it runs, and these must not make this install global or a dry run.
  const here = "--prefix=. --global=false --location=project --dry-run=false";
  // Through a shell, because on Windows npm is a batch file.
  const npm = spawn(`npm install ${here} --ignore-scripts --no-audit --no-fund --loglevel=error`, {
    cwd: folder,
    shell: true,
    stdio: ["ignore", 2, 2],
  });
  const [code] = await once(npm, "close");
  if (code !== 0) {
    throw new Error(
      `npm could not install wrangler ${VERSION}, for the reason above. Put that right, then run the same command again.`,
    );
  }
}
