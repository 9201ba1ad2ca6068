// Node 20 has no WebSocket of its own. package.json's `imports` chooses between this file and socket-web.ts.
import { inflateRawSync } from "node:zlib";
import WebSocket, { type ClientOptions } from "ws";
import type { Inflate, OpenSocket } from "./socket";

const OPTIONS: ClientOptions & { closeTimeout: number } = {
  // Compression would cost the mailbox CPU time, which is its ceiling and its bill.
  perMessageDeflate: false,
  // After its close frame, workerd may keep the connection until the mailbox sleeps, and ws reports nothing till then.
  closeTimeout: 500,
};

export const openSocket: OpenSocket = (url, protocols) => new WebSocket(url, protocols, OPTIONS);

export const inflate: Inflate | undefined = (bytes, size) =>
  inflateRawSync(bytes, { chunkSize: size + 64, maxOutputLength: size });
