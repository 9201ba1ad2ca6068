// wrangler tells its build command only that it is deploying. Its flags, such as --dry-run, are read from its process.
// package.json pins wrangler's version, and the dry run in test/cli/deploy/wrangler.test.ts fails if they cannot be found.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

interface ProcessInfo {
  parent: number;
  args: string[];
}

/** The arguments of the wrangler that runs this build command, or null where they cannot be read, as on Windows. */
export function wranglerArguments(): string[] | null {
  // wrangler starts the command through a shell, and some shells replace themselves with it.
  const parent = describe(process.ppid);
  return parent && (argumentsOfWrangler(parent) ?? argumentsOfWrangler(describe(parent.parent)));
}

function argumentsOfWrangler(info: ProcessInfo | null): string[] | null {
  const script = info?.args.findIndex((arg) => arg.endsWith("wrangler-dist/cli.js")) ?? -1;
  return info && script >= 0 ? info.args.slice(script + 1) : null;
}

function describe(pid: number): ProcessInfo | null {
  if (process.platform === "win32") return null;
  try {
    if (process.platform === "linux") {
      const parent = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]);
      return { parent, args: readFileSync(`/proc/${pid}/cmdline`, "utf8").split("\0").slice(0, -1) };
    }
    const line = execFileSync("ps", ["-ww", "-o", "ppid=", "-o", "args=", "-p", String(pid)], { encoding: "utf8" });
    const [parent, ...args] = line.trim().split(/\s+/);
    return { parent: Number(parent), args };
  } catch {
    return null;
  }
}
