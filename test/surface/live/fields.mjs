// Turns a JSON Schema, or a real value, into lists of field names by the path of the object that has them.

/** `direction` is "in", where a required field gets a `!`, or "out", where one that may be absent gets a `?`. */
export function fieldsOfSchema(schema, direction, path = ".", fields = {}) {
  const branches = branchesOf(schema);
  const values = branches.flatMap((one) => one.enum ?? (one.const === undefined ? [] : [one.const]));
  addWords(
    fields,
    path,
    values.map((value) => `=${value}`),
  );

  for (const { items, additionalProperties: entries } of branches) {
    if (items) fieldsOfSchema(items, direction, `${path}[]`, fields);
    if (typeof entries === "object") fieldsOfSchema(entries, direction, childOf(path, "*"), fields);
  }

  const objects = branches.filter(({ properties }) => properties);
  const tagged = objects.length > 1 && objects.every(({ properties }) => properties.type?.const);
  for (const { properties } of objects) {
    const own = tagged ? `${path}(${properties.type.const})` : path;
    const alternatives = objects.filter((one) => !tagged || one.properties === properties);
    for (const [name, field] of Object.entries(properties)) {
      if (tagged && name === "type") continue;
      const required = alternatives.every((one) => one.required?.includes(name));
      addWords(fields, own, [direction === "in" ? name + (required ? "!" : "") : name + (required ? "" : "?")]);
      fieldsOfSchema(field, direction, childOf(own, name), fields);
    }
  }
  return fields;
}

export function fieldsOfValue(value, path = ".", fields = {}) {
  if (Array.isArray(value)) for (const item of value) fieldsOfValue(item, `${path}[]`, fields);
  // The names in `headers` are the sender's, and no part of the surface.
  else if (value && typeof value === "object" && !path.endsWith("headers")) {
    addWords(fields, path, Object.keys(value));
    for (const [name, field] of Object.entries(value)) fieldsOfValue(field, childOf(path, name), fields);
  }
  return fields;
}

function branchesOf(schema) {
  if (schema.$ref) throw new Error(`Schemas now use $ref (${schema.$ref}). Resolve it in ${import.meta.url}.`);
  return (schema.anyOf ?? schema.oneOf)?.flatMap(branchesOf) ?? [schema];
}

function addWords(fields, path, words) {
  if (words.length > 0) fields[path] = [...new Set([...(fields[path]?.split(" ") ?? []), ...words])].join(" ");
}

const childOf = (path, name) => (path === "." ? name : `${path}.${name}`);
