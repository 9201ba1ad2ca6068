import { expect, it } from "vitest";
import { newAgent } from "./relay";
import { importCache } from "./worker";

it("the test pool still imports the Worker through the cache", async () => {
  const before = importCache.uses;
  await newAgent();
  expect(importCache.uses).toBeGreaterThan(before);
});
