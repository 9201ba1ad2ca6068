// Checking published data against its type's schema. Each isolate keeps a copy of the schemas, so that the directory is
// off an event's way. Requests never share a call to it: see "The Worker caches settings" in docs/architecture.md.
import type { Env } from "../contract/env";
import { callDirectory } from "../contract/stubs";
import { PayloadError } from "../payload/error";
import { JsonSchema } from "../payload/json-schema";
import { check } from "../protocol/check";
import { invalid } from "../protocol/errors";
import { jsonSchemaKeywords } from "../protocol/schemas/json-schema";
import { BoundedMap } from "../runtime/bounded-map";
import { logFault } from "../runtime/log";
import { withTimeout } from "../runtime/timeout";
import type { ApiCall } from "./context";

/** A copy of this age is renewed in the background. */
const RENEW_MS = 30_000;
/** An older copy, or none, is worth waiting for, unless the directory has just failed to give one. */
const TOO_OLD_MS = 60_000;
const WAIT_MS = 1000;
const LOAD_MS = 10_000;
const COMPILED_KEPT = 100;

const UNCHECKED = "The relay could not read its event types, so the data was not checked against any schema.";

interface Copy {
  version: string;
  /** As JSON, by the type's name in lower case. */
  schemas: Map<string, string>;
}

let copy: Copy | undefined;
let [loadedAt, askedAt, failedAt] = [0, 0, 0];
/** Loads are numbered, so that a slow one cannot replace the answer to a later one. */
let [lastAsked, lastLoaded] = [0, 0];
const compiled = new BoundedMap<string, JsonSchema>(COMPILED_KEPT);

/** Throws a 400 that names the path, if `data` fails the schema of `type`. Returns a warning if it could not be checked. */
export async function checkEventData(
  { env, ctx }: Pick<ApiCall, "env" | "ctx">,
  type: string,
  data: unknown,
  field: string = "data",
): Promise<string | undefined> {
  const ageOf = (time: number): number => Math.abs(Date.now() - time);
  const mustWait = ageOf(loadedAt) > TOO_OLD_MS && ageOf(failedAt) > TOO_OLD_MS;
  if (mustWait) await renewSchemas({ env, ctx });
  else if (ageOf(askedAt) > RENEW_MS) ctx.waitUntil(load(env));
  if (!copy) return UNCHECKED;
  const json = copy.schemas.get(type.toLowerCase());
  if (json === undefined) return undefined;
  const schema = compiled.get(json) ?? new JsonSchema(json);
  compiled.set(json, schema);
  checkFits(schema, type, data, field);
  return undefined;
}

/** Waits a moment for the directory's schemas, and never fails. */
export async function renewSchemas({ env, ctx }: Pick<ApiCall, "env" | "ctx">): Promise<void> {
  const loading = load(env);
  ctx.waitUntil(loading);
  await withTimeout(WAIT_MS, loading).catch(() => {
    failedAt = Date.now();
  });
}

async function load(env: Env): Promise<void> {
  const [number, known] = [++lastAsked, copy];
  askedAt = Date.now();
  try {
    const answer = await withTimeout(
      LOAD_MS,
      callDirectory(env, (directory) => directory.eventSchemas(known?.version)),
    );
    if (number < lastLoaded) return;
    copy = answer ? { version: answer.version, schemas: new Map(JSON.parse(answer.json)) } : known;
    [lastLoaded, loadedAt, failedAt] = [number, Date.now(), 0];
  } catch (fault) {
    failedAt = Date.now();
    logFault("reading the event types' schemas", fault);
  }
}

/** Throws a 400 unless `json` is a schema that can be used, and `example` is null or fits it. */
export function checkSchema(type: string, json: string, example: unknown): void {
  check(jsonSchemaKeywords, JSON.parse(json), ["schema"]);
  let schema: JsonSchema;
  try {
    schema = new JsonSchema(json);
    schema.mismatchOf({});
  } catch (error) {
    throw error instanceof PayloadError ? invalid("schema", `${error.message}.`) : error;
  }
  if (example !== null) checkFits(schema, type, example, "example");
}

function checkFits(schema: JsonSchema, type: string, value: unknown, field: string): void {
  try {
    const mismatch = schema.mismatchOf(value);
    const path = [field, ...(mismatch?.path ?? [])].join(".").slice(0, 200);
    if (mismatch) throw invalid(path, `does not fit the schema of ${type}. ${mismatch.problem}`);
  } catch (error) {
    if (!(error instanceof PayloadError)) throw error;
    throw invalid(field, `cannot be checked against the schema of ${type}. ${error.message}. Simplify one of them.`);
  }
}
