// Checking a value against a JSON Schema, in bounded time.
// The library has no bound. This file hooks into how it reads a schema and makes a pattern, so its version is pinned.
import { RE2JS } from "@bufbuild/re2";
import { dereference, type OutputUnit, type Schema, validate } from "@cfworker/json-schema";
import { counted, spend } from "./cel/steps";
import { PayloadError } from "./error";

const MAX_STEPS = 2_000_000;
/** Applying one schema to one value. Reading a value is one step. */
const SCHEMA_STEPS = 8;
const CHARACTERS_PER_STEP = 64;
const MAX_PATTERN_SIZE = 5000;
const MAX_PATTERN_STATES = 256;
const MESSAGE_LENGTH = 300;
/** `format` only describes a value, as the specification has it. Some of the library's checks of it backtrack. */
const OPTIONS = { shortCircuit: true, formatAssertions: false };

export interface Mismatch {
  path: string[];
  problem: string;
}

type Pattern = Pick<RegExp, "test">;

export class JsonSchema {
  private readonly schema: Schema | boolean;
  private readonly lookup: Record<string, Schema | boolean>;
  private readonly patterns = new Map<string, Pattern>();

  /** Throws a `PayloadError` if the schema cannot be used. */
  constructor(json: string) {
    this.schema = JSON.parse(json) as Schema | boolean;
    try {
      this.lookup = dereference(this.schema);
    } catch (error) {
      throw new PayloadError((error as Error).message.slice(0, MESSAGE_LENGTH));
    }
    for (const part of new Set(Object.values(this.lookup))) if (typeof part === "object") this.prepare(part);
  }

  /** Undefined if the value fits. Throws a `PayloadError` if finding out takes too much work. */
  mismatchOf(value: unknown): Mismatch | undefined {
    const run = (): OutputUnit[] => validate(metered(value), this.schema, OPTIONS, this.lookup).errors;
    try {
      const errors = counted(
        () => withPatterns(this.patterns, run),
        () => {},
        MAX_STEPS,
      );
      return errors.length > 0 ? causeIn(errors) : undefined;
    } catch (error) {
      if (error instanceof RangeError) throw new PayloadError("It refers to itself without end");
      throw error instanceof PayloadError ? error : new PayloadError((error as Error).message.slice(0, MESSAGE_LENGTH));
    }
  }

  private prepare(part: Schema): void {
    const { $ref, __absolute_ref__: target, pattern, patternProperties = {} } = part;
    if (target !== undefined && this.lookup[target] === undefined)
      throw new PayloadError(`The $ref ${JSON.stringify(String($ref).slice(0, 100))} is not within the schema`);
    for (const source of [...(typeof pattern === "string" ? [pattern] : []), ...Object.keys(patternProperties)])
      if (!this.patterns.has(source)) this.patterns.set(source, linear(source));

    // The library reads `$ref` once each time that it applies a schema.
    const steps =
      SCHEMA_STEPS + [part.enum, part.required, part.properties].flatMap((all) => Object.keys(all ?? {})).length;
    Object.defineProperty(part, "$ref", {
      get() {
        spend(steps);
        return $ref;
      },
    });
  }
}

function linear(source: string): Pattern {
  const refuse = (why: string): PayloadError =>
    new PayloadError(`The pattern ${JSON.stringify(source.slice(0, 100))} ${why}`);
  let pattern: RE2JS;
  try {
    const escapes = /\\(?:u([0-9a-f]{4})|u\{([0-9a-f]+)\}|.)/gi;
    pattern = new RE2JS(source.replace(escapes, (all, four, any) => (four || any ? `\\x{${four ?? any}}` : all)));
  } catch (error) {
    throw refuse(`is not RE2, which has no lookaround or backreference: ${(error as Error).message}`);
  }
  const size = pattern.re2().prog.numInst();
  if (size > MAX_PATTERN_SIZE) throw refuse("is too large. Use smaller counts in {…}");
  pattern.re2().dfa.stateLimit = MAX_PATTERN_STATES;
  return {
    test(text: string): boolean {
      spend(1 + (size * text.length) / CHARACTERS_PER_STEP);
      return pattern.test(text);
    },
  };
}

/** The library calls `new RegExp`, which backtracks, and takes no other engine. Nothing else runs during `run`. */
function withPatterns<T>(patterns: Map<string, Pattern>, run: () => T): T {
  if (patterns.size === 0) return run();
  const Native = RegExp;
  globalThis.RegExp = new Proxy(Native, {
    construct: (_, [source, flags]) => patterns.get(source) ?? new Native(source, flags),
  });
  try {
    return run();
  } finally {
    globalThis.RegExp = Native;
  }
}

const METER: ProxyHandler<object> = {
  get: (target, key) => metered(Reflect.get(target, key)),
  ownKeys(target) {
    const keys = Reflect.ownKeys(target);
    spend(keys.length);
    return keys;
  },
};

/** The value, charging for each read. That bounds the keywords that loop by themselves, such as `uniqueItems`. */
function metered(value: unknown): unknown {
  spend(typeof value === "string" ? 1 + value.length / CHARACTERS_PER_STEP : 1);
  return typeof value === "object" && value !== null ? new Proxy(value, METER) : value;
}

/** The errors run from the outside in. A choice between schemas is the cause itself, as no one branch is to blame. */
function causeIn(errors: OutputUnit[]): Mismatch {
  const isCause = ({ keyword, instanceLocation }: OutputUnit, index: number): boolean => {
    const next = errors[index + 1];
    const leadsOn =
      /^(\$\w*[rR]ef|if|allOf|dependentSchemas)$/.test(keyword) ||
      next?.instanceLocation.startsWith(`${instanceLocation}/`);
    return !next || /^(required|anyOf|oneOf|contains)$/.test(keyword) || !leadsOn;
  };
  const { instanceLocation, keyword, error } = errors.find(isCause) as OutputUnit;
  const steps = instanceLocation.split("/").slice(1);
  return {
    path: steps.map((step) => decoded(step).replaceAll("~1", "/").replaceAll("~0", "~")),
    problem: keyword === "false" ? "It is not allowed." : error.slice(0, MESSAGE_LENGTH),
  };
}

function decoded(step: string): string {
  try {
    return decodeURIComponent(step);
  } catch {
    return step;
  }
}
