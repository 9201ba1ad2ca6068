// The form of JSON Schema's keywords, from draft 4 to 2020-12. The validator would pass over a misspelt value in silence.
import * as z from "zod";

const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"] as const;

function each(keywords: string, value: z.ZodType): Record<string, z.ZodType> {
  return Object.fromEntries(keywords.split(" ").map((keyword) => [keyword, value.optional()]));
}

export const jsonSchemaKeywords: z.ZodType = z.lazy(() => {
  const schema = jsonSchemaKeywords;
  const [names, type] = [z.array(z.string()), z.enum(TYPES)];
  const keywords = z.looseObject({
    ...each("type", z.union([type, z.array(type).min(1)], `use one of ${TYPES.join(", ")}, or a list of them`)),
    ...each("$id $schema $ref $anchor $dynamicRef title description pattern format", z.string()),
    ...each("minimum maximum", z.number()),
    ...each("exclusiveMinimum exclusiveMaximum", z.union([z.number(), z.boolean()], "use a number")),
    ...each("multipleOf", z.number().positive()),
    ...each(
      "minLength maxLength minItems maxItems minContains maxContains minProperties maxProperties",
      z.int().min(0),
    ),
    ...each("uniqueItems", z.boolean()),
    ...each("required", names),
    ...each("enum", z.array(z.unknown())),
    ...each("not if then else contains propertyNames additionalItems additionalProperties", schema),
    ...each("unevaluatedItems unevaluatedProperties", schema),
    ...each("items", z.union([schema, z.array(schema)], "use a schema, or a list of schemas")),
    ...each("allOf anyOf oneOf prefixItems", z.array(schema).min(1)),
    ...each("properties patternProperties dependentSchemas $defs definitions", z.record(z.string(), schema)),
    ...each("dependentRequired", z.record(z.string(), names)),
    ...each("dependencies", z.record(z.string(), z.union([names, schema], "use a schema, or a list of names"))),
  });
  return z.union([z.boolean(), keywords], "use a schema: a set of keywords, true or false");
});
