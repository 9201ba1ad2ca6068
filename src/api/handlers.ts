// The routes that the Worker answers itself. Every other one is an operation of the agent's mailbox.

import { build } from "#build";
import { version } from "../../package.json";
import type { Lifecycle } from "../contract/directory";
import { canEmailAnyone } from "../contract/env";
import type { MailboxOperation } from "../contract/mailbox";
import { type Result, unwrap } from "../contract/result";
import { callDirectory, directoryOf, fetchFromMailbox } from "../contract/stubs";
import { outageWarning } from "../http/faults";
import type { Output } from "../protocol/operations";
import type { RouteName } from "../protocol/routes";
import { iso, isoOrNull } from "../protocol/time";
import { providerInfos } from "../providers";
import type { Caller } from "./auth";
import { broadcastHandlers } from "./broadcasts";
import { type ApiCall, type ApiHandlers, inMailbox } from "./context";
import { createConsumer } from "./endpoints";
import { eventTypeHandlers } from "./event-types";
import { grantHandlers } from "./grants";
import { openApiDocument } from "./openapi";
import { operatorHandlers } from "./operator";
import { publish, testConsumer } from "./publish";
import { publishEvents } from "./publish-bulk";
import { pull } from "./pull";
import { relayTokenHandlers } from "./relay-tokens";
import { connect, watch } from "./sockets";
import { waitHandlers } from "./waits";

type OwnRoute =
  | Exclude<RouteName, MailboxOperation>
  | "createAgent"
  | "updateAgent"
  | "importAgent"
  | "createConsumer"
  | "getMetrics"
  | "pull"
  | "testConsumer"
  | keyof typeof waitHandlers;

export const HANDLERS: ApiHandlers<OwnRoute> = {
  health: () => ({ ok: true, version, build, time: iso(Date.now()), warning: outageWarning() }),
  openapi: ({ origin }) => openApiDocument(origin),
  me({ env, caller }) {
    const { agent, scope, consumers, expiresAt } = caller as Caller;
    const operator = (scope === "portal" && env.PORTAL_NAME?.trim()) || undefined;
    const canEmail = (scope === "portal" && canEmailAnyone(env)) || undefined;
    return {
      agent,
      scope,
      consumers: consumers?.slice(),
      expiresAt: isoOrNull(expiresAt) ?? undefined,
      operator,
      canEmail,
    };
  },
  listProviders: () => ({ data: providerInfos(), next: null }),

  createAgent: (call, input) => throughDirectory(call, input.id, "createAgent", input),
  async updateAgent(call, input) {
    const agent = await inMailbox(call, "updateAgent", input);
    const hasLabels = input.name !== undefined || input.metadata !== undefined;
    if (hasLabels && !input.dryRun) await callDirectory(call.env, (directory) => directory.refresh(input.agent));
    return agent;
  },
  deleteAgent: (call, input) => throughDirectory(call, input.agent, "deleteAgent", input),
  importAgent: (call, input) =>
    input.records[0]?.type === "agent"
      ? throughDirectory(call, input.agent, "importAgent", input)
      : inMailbox(call, "importAgent", input),

  getBody: ({ env, caller }, { agent, id, consumer, asSent }) =>
    fetchFromMailbox(env, { agent, body: id, consumer, asSent, token: caller?.tokenId ?? undefined }),

  ...operatorHandlers,
  ...eventTypeHandlers,
  ...relayTokenHandlers,
  ...broadcastHandlers,
  ...grantHandlers,
  ...waitHandlers,
  createConsumer,
  testConsumer,
  publish,
  publishEvents,
  connect,
  watch,
  pull,
};

async function throughDirectory<N extends Lifecycle>(
  { env, origin }: ApiCall,
  agent: string,
  name: N,
  input: object,
): Promise<Output<N>> {
  return unwrap((await directoryOf(env).change(agent.toLowerCase(), name, input, origin)) as Result<Output<N>>);
}
