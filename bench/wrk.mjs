import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { start } from "../test/support/index.mjs";
import { MIX } from "./payload.mjs";

const SCRIPT = fileURLToPath(new URL("load.lua", import.meta.url));

/** Loads a side over 32 connections, with each payload in turn. One wrong answer fails the benchmark. */
export async function load(side, seconds, { payloads = MIX, repeats = false } = {}) {
  const ids = repeats ? ["same", '"received":true'] : [`${randomUUID()}-`, side.expected];
  const flags = ["-t1", "-c32", `-d${seconds}s`, "--timeout", "30s", "-s", SCRIPT, side.url];
  const cpuBefore = cpuMs(side.pid);
  const { lines, stderr } = await start("wrk", [...flags, "--", ...ids, ...side.paths], {
    input: Buffer.concat(
      payloads.flatMap(({ signature, body }) => [Buffer.from(`${signature} ${body.length}\n`), body]),
    ),
  }).done;
  if (!lines.at(-1)?.startsWith("{")) throw new Error(`wrk failed: ${stderr}`);
  const { good, bad, seconds: took } = JSON.parse(lines.at(-1));
  if (bad > 0 || good === 0) throw new Error(`${bad} of ${good + bad} answers from ${side.url} were wrong. ${stderr}`);
  return { count: good, rate: good / took, cpuMs: (cpuMs(side.pid) - cpuBefore) / good };
}

/** Linux counts in hundredths of a second. */
export function cpuMs(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, "utf8").split(") ")[1].split(" ");
  return (Number(fields[11]) + Number(fields[12])) * 10;
}

export function residentMiB(pid) {
  return Number(/RssAnon:\s+(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))[1]) / 1024;
}
