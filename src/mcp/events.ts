// The MCP Events extension: its methods and errors, over the API's routes for subscriptions. docs/mcp-events.md has the rules.
import { ProtocolError, type Server } from "@modelcontextprotocol/server";
import * as z from "zod";
import type { CallInput } from "../client/client";
import { mayCall } from "../protocol/access";
import { withoutCommands } from "../protocol/advice";
import { RelayError } from "../protocol/errors";
import { EVENT_NAME, eventArguments, eventData, FAILURE_REASONS } from "../protocol/schemas/subscriptions";
import { apiCursor, paced } from "./poll-pace";
import type { Session } from "./session";

const CODES = {
  invalid: -32602,
  notFound: -32023,
  forbidden: -32024,
  exhausted: -32025,
  unsupported: -32026,
  callback: -32027,
} as const;

const DESCRIPTION =
  "A webhook came in and was verified, or the owner published an event. With no arguments: every one, as a summary. " +
  '`match` takes field paths, such as {"action":"opened"}. All under `untrusted` was written by an outsider.';

/** Making a JSON Schema is slow, so it is done at start-up. The admin token names no agent, so it passes one. */
const SCHEMAS = {
  agent: schemaOf(eventArguments),
  admin: schemaOf(eventArguments.extend({ agent: z.string() })),
  payload: schemaOf(eventData),
};

// The relay checks the values, so that a mistake reads the same here as in the API.
const named = z.looseObject({ name: z.string(), arguments: z.record(z.string(), z.unknown()).nullish() });
const withCallback = named.extend({ delivery: z.looseObject({ mode: z.string().optional() }) });
const anything = z.looseObject({}).optional();

export function offerEvents(server: Server, { client, caller }: Session): void {
  if (!mayCall(caller, "pollEvents")) return;
  // ChatGPT began on a draft, which had `events` at the top.
  const capabilities = { extensions: { "io.modelcontextprotocol/events": {} }, events: {} };
  server.registerCapabilities(capabilities);

  server.setRequestHandler("events/list", { params: anything }, () => ({
    events: [
      {
        name: EVENT_NAME,
        description: DESCRIPTION,
        delivery: mayCall(caller, "subscribe") ? ["webhook", "poll"] : ["poll"],
        inputSchema: caller.agent ? SCHEMAS.agent : SCHEMAS.admin,
        payloadSchema: SCHEMAS.payload,
      },
    ],
  }));

  server.setRequestHandler("events/poll", { params: named }, async (params) => {
    const { cursor, maxAgeMs, maxEvents } = params;
    const input = { ...selectionOf(params), cursor: apiCursor(cursor), maxAgeMs, maxEvents } as CallInput<"pollEvents">;
    return paced(await client.pollEvents(input).catch(refuse), cursor, Date.now());
  });

  server.setRequestHandler("events/subscribe", { params: withCallback }, async (params) => {
    const { maxAgeMs, ttlMs, delivery } = params;
    const cursor = apiCursor(params.cursor);
    if ((delivery.mode ?? "webhook") !== "webhook") throw unsupportedMode(delivery.mode);
    const input = { ...selectionOf(params), url: delivery.url, secret: delivery.secret, cursor, maxAgeMs, ttlMs };
    return client.subscribe(input as CallInput<"subscribe">).catch(refuse);
  });

  server.setRequestHandler("events/unsubscribe", { params: withCallback }, async (params) => {
    await client
      .unsubscribe({ ...selectionOf(params), url: params.delivery.url } as CallInput<"unsubscribe">)
      // A client repeats a call whose answer it lost, so ending what has ended is no error.
      .catch((error: RelayError) => error.code === "subscription_not_found" || refuse(error));
    return {};
  });

  server.setRequestHandler("events/stream", { params: anything }, () => {
    throw unsupportedMode("push");
  });
}

function selectionOf({ name, arguments: given }: z.output<typeof named>): { agent: unknown; arguments: object } {
  if (name !== EVENT_NAME)
    throw new ProtocolError(CODES.notFound, `There is no such event. The one event is ${EVENT_NAME}.`, {
      kind: "event",
    });
  // Some models send null for what they mean to leave out.
  const { agent, ...rest } = Object.fromEntries(Object.entries(given ?? {}).filter(([, value]) => value !== null));
  return { agent, arguments: rest };
}

function unsupportedMode(value: unknown): ProtocolError {
  return new ProtocolError(CODES.unsupported, "Use events/poll, or subscribe with the mode webhook.", {
    feature: "deliveryMode",
    value,
  });
}

/** Throws the extension's error for one of the relay's. An outage stays an internal error, which a client retries. */
function refuse(error: unknown): never {
  if (!(error instanceof RelayError)) throw error;
  const { status, code } = error;
  const message = withoutCommands(error.message);
  if ((FAILURE_REASONS as readonly string[]).includes(code))
    throw new ProtocolError(CODES.callback, message, { reason: code });
  if (code === "unsupported") throw new ProtocolError(CODES.unsupported, message, { feature: "batch" });
  if (code === "subscription_not_found") throw new ProtocolError(CODES.notFound, message, { kind: "subscription" });
  if (status === 429) throw new ProtocolError(CODES.exhausted, message, { limit: "verifications" });
  if (code === "limit_reached") throw new ProtocolError(CODES.exhausted, message, { limit: "subscriptions" });
  if (status === 401 || status === 403) throw new ProtocolError(CODES.forbidden, message);
  throw status === 400 || status === 404 ? new ProtocolError(CODES.invalid, message) : new Error(message);
}

function schemaOf(schema: z.ZodType): object {
  const { $schema: _, ...rest } = z.toJSONSchema(schema, { io: "input" });
  return rest;
}
