import { expect, it } from "vitest";
import { z } from "zod";
import { mayCall } from "../../src/protocol/access";
import { closedField, onlyOpen, openTo } from "../../src/protocol/open-fields";
import { OPERATIONS } from "../../src/protocol/operations";
import { pathParameters, ROUTES } from "../../src/protocol/routes";

const KINDS = {
  consume: { scope: "consume" },
  bound: { scope: "consume", consumers: ["one"] },
  read: { scope: "read" },
  publish: { scope: "publish" },
  publisher: { scope: "publish", agent: null },
  portal: { scope: "portal" },
};

/** The fields of the object that a JSON Schema describes, through lists and null. A value of several forms has none. */
function propertiesOf(schema) {
  const forms = (schema.anyOf ?? [schema]).filter(({ type }) => type !== "null");
  if (forms.length > 1) return undefined;
  return forms[0].items ? propertiesOf(forms[0].items) : forms[0].properties;
}

/** Compares the table with each route's schemas. */
function survey(direction: "sets" | "sees") {
  const found = { closed: new Set(), unknown: new Set(), whole: new Set() };
  const visit = (properties, open, prefix, kind) => {
    for (const name of Object.keys(open)) if (!(name in properties)) found.unknown.add(prefix + name);
    for (const [name, schema] of Object.entries(properties)) {
      const inner = propertiesOf(schema);
      if (!open[name]) found.closed.add(`${kind}: ${prefix}${name}`.replace(": data.", ": "));
      else if (open[name] !== true) visit(inner, open[name], `${prefix}${name}.`, kind);
      else if (inner) found.whole.add(name);
    }
  };
  for (const [kind, rights] of Object.entries<any>(KINDS))
    for (const [name, route] of Object.entries<any>(ROUTES)) {
      if (route.access === "public" || !mayCall(rights, name as any)) continue;
      const [schema, io] =
        direction === "sets" ? [OPERATIONS[name].input, "input"] : [OPERATIONS[name].output, "output"];
      const properties = { ...propertiesOf(z.toJSONSchema(schema, { io: io as any, unrepresentable: "any" })) };
      if (direction === "sets") for (const parameter of pathParameters(route)) delete properties[parameter];
      visit(properties, openTo(kind as any, name as any)[direction], "", kind === "portal" ? kind : "others");
    }
  return { closed: [...found.closed].sort(), unknown: [...found.unknown], whole: [...found.whole].sort() };
}

// A new field fails these two until someone has decided: open it in the table, or list it here.
it("narrow tokens may set all but these fields", () => {
  const portal = `batch bestEffort byModel envelope expiresAfterIdleSeconds filter.except filter.match filter.webhooks
    filter.where forwardedHeaders headerNames headerPrefix headers idFrom maxAgeSeconds maxConcurrency order policy portal
    ratePerSecond renamedHeaders signing transform userAgent verify`;
  expect(survey("sets")).toEqual({
    closed: portal.split(/\s+/).map((name) => `portal: ${name}`),
    unknown: [],
    whole: ["events", "reply"],
  });
});

it("narrow tokens see all but these fields", () => {
  const portal =
    "batch byModel filter.except filter.match filter.where headerNames order secret standby transform warning";
  expect(survey("sees")).toEqual({
    closed: ["others: secret", ...portal.split(" ").map((name) => `portal: ${name}`)],
    unknown: [],
    whole: ["attemptFormat", "effectivePolicy", "event", "events", "reply", "scheme"],
  });
});

it("a field that the table does not name is closed, at any depth", () => {
  const { sets, sees } = openTo("portal", "updateConsumer");
  expect(closedField({ url: "", filter: { eventTypes: [], later: null } }, sets)).toBe("filter.later");
  expect(closedField({ constructor: 1 }, sets)).toBe("constructor");
  expect(onlyOpen([{ id: "a", later: 1, health: { status: "ok", later: 1 } }], sees)).toEqual([
    { id: "a", health: { status: "ok" } },
  ]);
});
