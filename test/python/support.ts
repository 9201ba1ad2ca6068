import { join } from "node:path";
import { expect } from "vitest";
import { has, ROOT, recordingServer, start } from "../support/index.mjs";

export const PACKAGE = join(ROOT, "clients", "python");
const PYTHON = process.env.PYTHON ?? "python3";
export const hasPython = has(PYTHON, "-c", "import sys; assert sys.version_info >= (3, 9)");

/** Starts Python with the client's source on its path. */
export function startPython(args: string[], env: object = {}) {
  const own = { PYTHONPATH: join(PACKAGE, "src"), PYTHONDONTWRITEBYTECODE: "1", PYTHONUNBUFFERED: "1" };
  return start(PYTHON, args, { env: { ...own, ...env } });
}

/** Starts one function of a file in programs/. It gets the arguments, and prints lines of JSON with `say`. */
export function startProgram(name: string, env: object, ...args: unknown[]) {
  const running = startPython([join(import.meta.dirname, "programs", "main.py"), name, JSON.stringify(args)], env);
  const said = () => running.lines.map((line) => JSON.parse(line));
  async function result() {
    await running.done;
    expect(running.code, running.stderr).toBe(0);
    return said();
  }
  return Object.assign(running, { said, result });
}

/** Passes each request on to a relay, and records it. While `refusals` has statuses, it answers with those instead. */
export async function recordingProxy(relayUrl: string) {
  const refusals: number[] = [];
  const proxy = await recordingServer(async ({ method, url, headers, body }, response) => {
    if (refusals.length > 0) return refusals.shift();
    const { pathname, search } = new URL(url, relayUrl);
    const call = { method, headers: { authorization: headers.authorization }, body: body.length ? body : undefined };
    try {
      const answer = await fetch(relayUrl + pathname + search, call);
      const bytes = await answer.arrayBuffer();
      response.writeHead(answer.status).end(Buffer.from(bytes));
    } catch {
      response.destroy();
    }
  });
  return Object.assign(proxy, { refusals });
}
