// The insides of RE2 that src/payload/cel/patterns.ts relies on to bound a pattern's time and memory.
import { RE2JS } from "@bufbuild/re2";
import { expect, it } from "vitest";

it("a compiled pattern tells its size", () => {
  const sizeOf = (source) => new RE2JS(source).re2().prog.numInst();
  expect(sizeOf("a{500}") - sizeOf("a{100}")).toBe(400);
});

it("a pattern caches no more states than its stateLimit", () => {
  const text = Array.from({ length: 256 }, (_, number) => number.toString(2)).join("");
  const statesWithin = (limit) => {
    const pattern = new RE2JS("1[01]{8}[^01]");
    pattern.re2().dfa.stateLimit = limit;
    expect(pattern.test(text)).toBe(false);
    return pattern.re2().dfa.stateCount;
  };
  expect(statesWithin(10_000)).toBeGreaterThan(100);
  expect(statesWithin(16)).toBeLessThanOrEqual(16);
});
