/** What the library needs of a WebSocket. The standard class, `ws` and undici's all fit. */
export interface Socket {
  binaryType?: string;
  send(text: string): void;
  close(code?: number): void;
  /** Drops the connection without waiting for a peer that may be dead. */
  terminate?(): void;
  addEventListener(type: "message", listener: (event: { data: unknown }) => void): void;
  addEventListener(type: "close", listener: (event: { code: number; reason: string }) => void): void;
  addEventListener(type: "error", listener: (event: object) => void): void;
}

export type OpenSocket = (url: string, protocols: string[]) => Socket;

/** Undoes raw deflate, whose result has `size` bytes. */
export type Inflate = (bytes: Uint8Array, size: number) => Uint8Array;
