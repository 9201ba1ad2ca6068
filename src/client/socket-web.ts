import type { Inflate, OpenSocket } from "./socket";

export const openSocket: OpenSocket = (url, protocols) => new WebSocket(url, protocols);

/** A browser can inflate only asynchronously, which would let frames overtake each other. */
export const inflate: Inflate | undefined = undefined;
