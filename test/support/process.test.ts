import { afterEach, expect, test, vi } from "vitest";
import { has } from "./process.mjs";

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

test("in CI, a missing program is an error", () => {
  vi.stubEnv("CI", "true");
  expect(has(process.execPath, "--version")).toBe(true);
  expect(() => has("/missing/python3")).toThrow(/install Python 3.9/);
});

test("elsewhere it is a skip that says what to install", () => {
  vi.stubEnv("CI", undefined);
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  expect(has("no-such-program", "--version")).toBe(false);
  expect(warn).toHaveBeenCalledWith(expect.stringContaining("install no-such-program"));
});
