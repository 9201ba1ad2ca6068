// The OpenAPI document, made from the routes and from the schemas that check their input.
import { toJSONSchema, type ZodType } from "zod";
import { version } from "../../package.json";
import { tokensFor } from "../protocol/access";
import { OPERATIONS } from "../protocol/operations";
import { hasBody, pathParameters, ROUTES, type Route, type RouteName } from "../protocol/routes";

interface JsonSchema {
  $schema?: string;
  properties?: Record<string, object>;
  required?: string[];
}

const ERROR_SCHEMA: object = {
  type: "object",
  required: ["error"],
  properties: {
    error: {
      type: "object",
      required: ["code", "message"],
      properties: { code: { type: "string" }, message: { type: "string" } },
    },
  },
};
const REFUSAL: object = { $ref: "#/components/responses/Refusal" };

/** Building the document takes tens of milliseconds, so that is done once, at start-up. */
const DOCUMENT: object = documentWithoutServers();

export function openApiDocument(origin: string): Record<string, unknown> {
  return { servers: [{ url: origin }], ...DOCUMENT };
}

function documentWithoutServers(): object {
  const paths: Record<string, Record<string, object>> = { "/hooks/{agent}/{webhook}": { post: senderOperation() } };
  for (const [name, route] of Object.entries(ROUTES)) {
    paths[route.path] = { ...paths[route.path], [route.method.toLowerCase()]: operationOf(name as RouteName, route) };
  }
  return {
    openapi: "3.1.0",
    info: { title: "hookhold", version, description: "A webhook relay. A 200 means the event is never lost." },
    paths,
    components: {
      securitySchemes: { token: { type: "http", scheme: "bearer" } },
      responses: { Refusal: json("What is wrong, and what to do", ERROR_SCHEMA) },
    },
  };
}

function operationOf(name: RouteName, route: Route): object {
  const { properties = {}, required = [], ...rest } = schemaOf(OPERATIONS[name].input, "input");
  const inPath = pathParameters(route);
  const fields = Object.entries(properties).filter(([field]) => !inPath.includes(field));
  const body = {
    ...rest,
    properties: Object.fromEntries(fields),
    required: required.filter((field) => !inPath.includes(field)),
  };
  return {
    operationId: name,
    summary: route.summary,
    description: whoMayCall(route),
    security: route.access === "public" ? [] : [{ token: [] }],
    parameters: [
      ...inPath.map(pathParameter),
      ...(hasBody(route) ? [] : fields).map(([field, schema]) => ({ name: field, in: "query", schema })),
    ],
    ...(hasBody(route) && {
      requestBody: { required: body.required.length > 0, content: { "application/json": { schema: body } } },
    }),
    responses: { ...successOf(name, route), default: REFUSAL },
  };
}

function whoMayCall({ access }: Route): string {
  if (access === "public") return "Needs no token.";
  return access === "token" ? "Any token." : `Needs ${tokensFor(access)}.`;
}

function successOf(name: RouteName, { answer }: Route): object {
  if (answer === "socket") return { 101: { description: "A WebSocket of JSON frames" } };
  if (answer === "bytes") return { 200: { description: "The bytes", content: { "application/octet-stream": {} } } };
  if (answer === "text")
    return { 200: { description: "The text", content: { "text/plain": { schema: { type: "string" } } } } };
  return { [answer === "created" ? 201 : 200]: json("Done", schemaOf(OPERATIONS[name].output, "output")) };
}

function senderOperation(): object {
  return {
    operationId: "receive",
    summary: "Send an event, signed as the webhook's provider signs",
    security: [],
    parameters: ["agent", "webhook"].map(pathParameter),
    requestBody: { content: { "*/*": {} } },
    responses: { 200: json("It is on disk", schemaOf(OPERATIONS.publish.output, "output")), default: REFUSAL },
  };
}

function schemaOf(schema: ZodType, io: "input" | "output"): JsonSchema {
  const { $schema: _, ...rest } = toJSONSchema(schema, {
    io,
    unrepresentable: "any",
    // Later releases add fields to answers, so a client must not be told that there are no others.
    override: ({ jsonSchema }) => {
      if (io === "output" && jsonSchema.additionalProperties === false) delete jsonSchema.additionalProperties;
    },
  }) as JsonSchema;
  return rest;
}

function pathParameter(name: string): object {
  return { name, in: "path", required: true, schema: { type: "string" } };
}

function json(description: string, schema: object): object {
  return { description, content: { "application/json": { schema } } };
}
