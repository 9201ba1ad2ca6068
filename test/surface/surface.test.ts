// Whatever a release has offered must stay. To add to the surface, change nothing here.
import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { startRelay } from "../support/index.mjs";
import { breakages } from "./compare.mjs";
import * as parts from "./live/index.mjs";

const relay = await startRelay();

it.each(Object.entries(parts))("nothing that was released is gone or newly required: %s", async (name, read) => {
  const released = parse(readFileSync(new URL(`released/${name}.yaml`, import.meta.url), "utf8"));
  expect(breakages(released, await read(relay))).toEqual([]);
});

it("the comparison allows additions and relaxations, and nothing else", () => {
  const released = { route: { body: "id! name", answer: "id secret?" } };
  const against = (route) => breakages(released, { route: { ...released.route, ...route }, added: { body: "id!" } });
  expect(against({ body: "id name note", answer: "id secret size?" })).toEqual([]);
  expect(against({ body: "id!" })).toEqual(["route > body: name is gone"]);
  expect(against({ body: "id! name!" })).toEqual(["route > body: name has become required"]);
  expect(against({ body: "id! name note!" })).toEqual(["route > body: note has become required"]);
  expect(against({ answer: "id? secret?" })).toEqual(["route > answer: id is gone"]);
  expect(breakages(released, {})).toEqual(["route is gone"]);
});
