// Holds the shape that docs/architecture.md describes: which way imports go, and where SQL and job writes may be.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, it } from "vitest";
import { ROOT } from "./support/index.mjs";

const SRC = join(ROOT, "src");
const files = (readdirSync(SRC, { recursive: true }) as string[])
  .filter((name) => /\.tsx?$/.test(name))
  .map((name) => name.replaceAll("\\", "/"));
const textOf = (file) => readFileSync(join(SRC, file), "utf8");

/** Type imports and dynamic imports count too. */
function importsOf(file) {
  return Array.from(textOf(file).matchAll(/(?:from |import\(|import )"(\.[^"]*)"/g), ([, path]) => {
    const base = posix.join(posix.dirname(file), path);
    return [".ts", ".tsx", "/index.ts"].map((end) => base + end).find((one) => existsSync(join(SRC, one)));
  }).filter(Boolean);
}
const imports = new Map(files.map((file) => [file, importsOf(file)]));
const edges = [...imports].flatMap(([from, all]) => all.map((to) => [from, to]));

const BASE = ["runtime", "payload", "providers", "protocol"];
const SERVER = [...BASE, "contract", "http"];
/** The folders that each folder may import, beside itself. */
const MAY_IMPORT = {
  runtime: [],
  payload: ["runtime"],
  providers: ["payload"],
  protocol: ["providers"],
  senders: ["payload", "protocol"],
  contract: BASE,
  http: [...BASE, "contract"],
  mailbox: [...SERVER, "senders"],
  directory: SERVER,
  ingest: SERVER,
  oauth: [...SERVER, "ingest"],
  api: [...SERVER, "ingest", "oauth", "client", "mcp"],
  client: ["payload", "protocol"],
  mcp: ["payload", "providers", "protocol", "client", "http"],
  cli: ["payload", "protocol", "senders", "client", "mcp"],
  dashboard: ["payload", "protocol", "client"],
};
/** Each may import those before it. The mailbox's own files stand between `maintenance` and `operations`. */
const MAILBOX_LAYERS = [
  "storage",
  "access",
  "changes",
  "notices",
  "queue",
  "dispatch",
  "intake",
  "history",
  "trace",
  "waits",
  "catch-up",
  "maintenance",
];

const folderOf = (file, depth = 0) => file.split("/").slice(0, -1)[depth];

it("a folder imports only the folders below it", () => {
  expect(edges.length).toBeGreaterThan(1000);
  const wrong = edges.filter(([from, to]) => {
    const [source, target] = [folderOf(from), folderOf(to)];
    return source && source !== target && !MAY_IMPORT[source].includes(target);
  });
  expect(wrong).toEqual([]);
});

it("the mailbox's folders are layers", () => {
  const layerOf = (file) =>
    MAILBOX_LAYERS.includes(folderOf(file, 1)) ? MAILBOX_LAYERS.indexOf(folderOf(file, 1)) : 99;
  const inside = edges.filter((edge) => edge.every((file) => folderOf(file) === "mailbox"));
  expect(inside.filter(([from, to]) => layerOf(from) < layerOf(to))).toEqual([]);
});

it("no file imports itself, however indirectly", () => {
  const [cycles, done] = [[] as string[], new Set()];
  const visit = (file, path) => {
    if (path.includes(file)) cycles.push([...path.slice(path.indexOf(file)), file].join(" → "));
    else if (!done.has(file)) for (const next of imports.get(file)!) visit(next, [...path, file]);
    done.add(file);
  };
  for (const file of files) visit(file, []);
  expect(cycles).toEqual([]);
});

it("the mailbox has SQL only in storage/", () => {
  const withSql = files.filter(
    (file) => folderOf(file) === "mailbox" && /\b(SELECT|INSERT|UPDATE|DELETE) /.test(textOf(file)),
  );
  expect(new Set(withSql.map((file) => folderOf(file, 1)))).toEqual(new Set(["storage"]));
});

it("only the queue writes jobs", () => {
  const importers = edges.filter(([, to]) => /storage\/job-(writes|edits)/.test(to)).map(([from]) => from);
  expect(importers.filter((from) => !/^mailbox\/(queue\/|storage\/job-edits)/.test(from))).toEqual([]);
});

it("the architecture page names an event's way, and all that it calls", () => {
  const page = readFileSync(join(ROOT, "docs", "architecture.md"), "utf8");
  const [way, beside] = page
    .split(/^##+ /m)
    .slice(1, 3)
    .map((section) =>
      Array.from(section.matchAll(/`((?:ingest|mailbox|contract|runtime)\/[^`]*)`/g), ([, path]) => path),
    );
  const isNamed = (file) => [...way, ...beside].some((path) => file.startsWith(path));
  expect([...way, ...beside].filter((path) => !existsSync(join(SRC, path)))).toEqual([]);
  const called = way.flatMap((file) => imports.get(file)!).filter((file) => /^(ingest|mailbox)\//.test(file));
  expect(new Set(called.filter((file) => !isNamed(file)))).toEqual(new Set());
  expect(way.reduce((lines, file) => lines + textOf(file).split("\n").length, 0)).toBeLessThan(2650);
});
