export const SUBPROTOCOL = "hookhold.v1";

/** With this one, the frame `events` is binary: see binary-frame.ts. */
export const BINARY_SUBPROTOCOL = "hookhold.v1.binary";
/** Beside that one, this asks for bodies as they are stored, which may be in raw deflate. */
export const DEFLATE_OFFER = "hookhold.v1.deflate";
/** A socket's attachment holds the URL, and may have 2 KiB. */
export const SIGN_FOR_LENGTH = 1024;

/**
 * A value that a client offers among its subprotocols, since a browser can set no header, and a URL may be logged.
 * `bearer` is the token, and `sign-for` is the URL that events are to be signed for.
 */
export type OfferName = "bearer" | "sign-for";

/** The value may hold characters that a subprotocol may not. */
export function offer(name: OfferName, value: string): string {
  return `${name}.${encodeURIComponent(value).replace(/[()]/g, (c) => `%${c.charCodeAt(0).toString(16)}`)}`;
}

export function offeredIn(header: string | null): string[] {
  return (header ?? "").split(",").map((one) => one.trim());
}

export function offeredValue(header: string | null, name: OfferName): string | undefined {
  const encoded = offeredIn(header)
    .find((one) => one.startsWith(`${name}.`))
    ?.slice(name.length + 1);
  try {
    return encoded && decodeURIComponent(encoded);
  } catch {
    return encoded;
  }
}

/** An agent closes with this to say that it stopped in good order, so the drop counts against no event that it held. */
export const LEAVING = 4000;

/** Why the relay closed a socket. Only `revoked` and `gone` are a reason not to connect again. */
export const CLOSE = {
  /** The token was revoked, or the agent deleted. */
  revoked: 4401,
  /** The consumer was deleted. */
  gone: 4404,
  /** A deadline passed with no sign of life. */
  silent: 4408,
  /** A newer socket came with the same `session`. */
  replaced: 4409,
} as const;
