// GitHub's own description of its API, from @octokit/openapi.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";

const load = createRequire(new URL("../providers/package.json", import.meta.url));
const file = load.resolve("@octokit/openapi/generated/api.github.com.json");
const { paths, components } = JSON.parse(readFileSync(file, "utf8"));
const ajv = load("ajv-formats")(new (load("ajv"))({ strict: false }));

function resolved(node: any): any {
  if (typeof node !== "object" || node === null) return node;
  if (Array.isArray(node)) return node.map(resolved);
  const [, , kind, name] = node.$ref?.split("/") ?? [];
  if (kind) return resolved(components[kind][name]);
  return Object.fromEntries(Object.entries(node).map(([key, value]) => [key, resolved(value)]));
}

const operations = Object.keys(paths)
  .filter((path) => /^\/(repos\/{owner}\/{repo}|orgs\/{org})\/hooks|^\/app\/hook/.test(path))
  .map((path) => ({ pattern: new RegExp(`^${path.replace(/{\w+}/g, "[^/]+")}$`), methods: resolved(paths[path]) }));

export function operationOf(method: string, path: string): any {
  return operations.find(({ pattern }) => pattern.test(path))?.methods[method.toLowerCase()];
}

/** What is wrong with a request's or an answer's body, if anything. */
export function mistakeIn(described: any, body: unknown): string | undefined {
  const schema = described?.content?.["application/json"]?.schema;
  if (!schema) return body === undefined ? undefined : "it has a body, and should have none";
  const plain = JSON.parse(
    JSON.stringify(body ?? null, (_, value) => (typeof value === "bigint" ? Number(value) : value)),
  );
  return ajv.validate(schema, plain) ? undefined : ajv.errorsText();
}
