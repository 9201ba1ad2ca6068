const KiB = 1024;
const MiB = 1024 * KiB;

/** Every fixed limit of the relay. docs/guarantees.md explains them. */
export const LIMITS = {
  bodyBytes: 25 * MiB,
  /** A sender's headers and URL together. */
  headerBytes: 64 * KiB,
  identifierBytes: 8 * KiB,
  eventTypeLength: 256,
  /** Either way over a socket. */
  frameBytes: MiB,
  /** The JSON of an API call, except publishing and importing. */
  callBytes: 256 * KiB,
  publishBytes: 8 * MiB,
  eventsPerCall: 500,
  unfinishedBroadcasts: 1000,
  importBytes: 8 * MiB,
  /** The body of a handler's own answer to a sender. */
  replyBytes: 256 * KiB,
  replyHeaders: 64,
  replyWaitMs: 25_000,
  expressionLength: 4096,
  /** For a filter or a key of a consumer that a narrow token made. Those run while a sender waits for its answer. */
  narrowSteps: 10_000,
  batchEvents: 1000,
  jsonDepth: 64,
  window: 1024,
  pullWaitMs: 60_000,
  responseBytes: 4 * KiB,
  endpointTimeoutMs: 120_000,
  webhooksPerAgent: 1000,
  /** The owner's own. Its customer and each narrow token have their `PLACES` beside these. */
  consumersPerAgent: 100,
  /** Those of all narrow tokens together, since every consumer adds to the cost of every event. */
  narrowConsumersPerAgent: 100,
  endpointConcurrency: 64,
  /** An endpoint's request carries a signature for each, and many servers refuse a header over 8 KB. */
  overlappingSecrets: 50,
  /** Each deleted consumer whose history is kept adds to the cost of reading and removing deliveries. */
  deletedConsumersKept: 100,
  /** With more consumers than this, a list of deliveries leaves out each one's status. */
  consumersInSummary: 10,
  tokensPerAgent: 100,
  /** Those that publish to any agent. Each isolate keeps a copy of them all. */
  relayTokens: 100,
  /** A token's last use is exact to this, so that using it rarely costs a write. */
  tokenUseExactToMs: 3_600_000,
  /** They are counted apart from the other tokens, and a new one takes the place of the one that expires first. */
  portalLinksPerAgent: 100,
  eventTypes: 1000,
  eventTypeExampleBytes: 32 * KiB,
  eventTypeSchemaBytes: 64 * KiB,
  /** Each isolate keeps a copy of them all. */
  allSchemasBytes: 4 * MiB,
  /** An agent's `metadata`, as JSON. */
  metadataBytes: 4 * KiB,
  /** How far ahead a wait's timeout, a snooze and a `deliverAt` may be. */
  putOffMs: 90 * 86_400_000,
  /** A wait's `context`, and its filter, as JSON. */
  waitFieldBytes: 8 * KiB,
  /** These four are allowances: see mailbox/waits/limits.ts. */
  liveWaits: 10_000,
  triedWaits: 100,
  waitShapes: 20,
  waitBytes: 100_000_000,
  waitsPerMatch: 100,

  /** How many relays and webhooks one event may pass through. */
  hops: 4,
  /** How many matches the dry run of an erasure shows. */
  matchesShown: 20,
} as const;

/** How many of each thing the owner may have at once, and beside those its customer, and each other narrow token. */
export const PLACES = {
  "ephemeral consumer": { owner: 50, narrow: 20 },
  "portal endpoint": { owner: LIMITS.consumersPerAgent, narrow: 20 },
  "receiving socket": { owner: 256, narrow: 256 },
  "watching socket": { owner: 256, narrow: 32 },
  "long poll of a wait": { owner: 1024, narrow: 1024 },
  "running backfill": { owner: 16, narrow: 4 },
} as const;

/** What may be caused only so often: `burst` times at once, and then once every `everyMs`. */
export const RATIONS = {
  "requests to endpoints": { burst: 60, everyMs: 10_000 },
  "test events": { burst: 20, everyMs: 60_000 },
  challenges: { burst: 20, everyMs: 6000 },
  notices: { burst: 3, everyMs: 4 * 3_600_000 },
} as const;

/** The limits that an agent's owner can change. */
export const DEFAULT_LIMITS = { maxPending: 1_000_000, maxBytes: 800_000_000, retentionDays: 30 };

export const DEFAULT_WINDOW = 64;
/** An endpoint's requests at once, unless its `maxConcurrency` is set. */
export const DEFAULT_CONCURRENCY = 4;

/** Webhooks, consumers, and an agent in lower case. */
export const ID_PATTERN = /^[a-z0-9][a-z0-9_-]{0,62}$/;

/** The `webhook` of an event that its owner published. No real webhook can have this id. */
export const PUBLISHED = "_published";

/** The first stop in the `via` of an operational event, and so of every copy of one. */
export const OPERATIONS_STOP = "_operations";

/** The `webhook` of a request to a wait's own URL, and of the event that says that a wait has ended. */
export const WAITS = "_wait";
export const DEFAULT_WAIT_SECONDS = 86_400;

/** The `eventType` of a batch, and the `webhook` of one whose events came to several webhooks. */
export const BATCH_TYPE = "hookhold.batch";
export const MIXED_WEBHOOKS = "_batch";

export const DEFAULT_REPLY_WAIT_MS = 2500;
