export { RelayError } from "../protocol/errors";
export type { Input, Output } from "../protocol/operations";
export type { Agent, Provider } from "../protocol/schemas/agents";
export type { Consumer } from "../protocol/schemas/consumers";
export type { Attempt, Delivery, DeliverySummary } from "../protocol/schemas/deliveries";
export type { Event, WatchFrame } from "../protocol/schemas/events";
export type { Preview } from "../protocol/schemas/preview";
export type { EventType } from "../protocol/schemas/relay";
export type { Token } from "../protocol/schemas/tokens";
export type { Wait } from "../protocol/schemas/waits";
export type { Rejection, Webhook } from "../protocol/schemas/webhooks";
export type { Credentials } from "./address";
export { bodyText, type ReceivedEvent } from "./body";
export {
  type CallInput,
  type CallName,
  type CallOptions,
  type Client,
  type ClientOptions,
  createClient,
} from "./client";
export type { ConnectionOptions } from "./connection";
export {
  answerChallenge,
  type HeaderSource,
  type RawRequest,
  SignatureError,
  type Verified,
  type VerifyOptions,
  verifySignature,
} from "./endpoint";
export { type ErasureCounts, eraseAll } from "./erase";
export { type EventsOptions, events, type IteratedEvent } from "./events";
export { type Handler, type Listener, type ListenOptions, listen, type Ready } from "./listen";
export { GiveBack, Nack, type NackOptions, Snooze } from "./nack";
export { paginate } from "./paginate";
export type { OpenSocket, Socket } from "./socket";
export { type WaitedEvent, type WaitOptions, type WaitSettings, WaitTimeout, waitFor } from "./wait";
export { type Watcher, watch } from "./watch";
