// node:http and not fetch, which would add headers, tidy the URL, refuse some ports and follow a proxy setting.
import { lookup as systemLookup } from "node:dns";
import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import { connect, type LookupFunction } from "node:net";
import { rootCertificates } from "node:tls";
import { urlToHttpOptions } from "node:url";

export interface Outgoing {
  method: string;
  /** With the query, as it goes on the wire. */
  path: string;
  headers: Record<string, string>;
  body: Uint8Array;
  /** How much of the answer's body to read, and how long to wait for its end. */
  answerBytes: number;
  answerMs: number;
}

export interface Answer {
  status: number;
  headers: http.IncomingHttpHeaders;
  /** The start of the body, or a little more than was asked for. */
  body: Buffer;
  /** The body ended in good order. */
  isWhole: boolean;
}

export interface Trust {
  ca?: string;
  insecure?: boolean;
}

const MAX_HEADER_BYTES = 256 * 1024;

// A server on "localhost" may listen on either family, whichever the hosts file names.
const lookup: LookupFunction = (host, options, done) => {
  const loopbacks = [
    { address: "127.0.0.1", family: 4 },
    { address: "::1", family: 6 },
  ];
  if (/(^|\.)localhost$/.test(host)) setImmediate(done, null, loopbacks);
  else systemLookup(host, options, done);
};

export class LocalServer {
  private readonly protocol: typeof http | typeof https;
  private readonly options: https.RequestOptions & { autoSelectFamily: boolean };

  constructor(url: URL, { ca, insecure }: Trust) {
    this.protocol = url.protocol === "https:" ? https : http;
    this.options = {
      ...urlToHttpOptions(url),
      // A connection for each request: a kept one could be closed by the server just as it is used, and cost an attempt.
      agent: false,
      // HTTP lets a client accept bare line feeds and folded headers. No connection is shared, so that is safe.
      insecureHTTPParser: true,
      maxHeaderSize: MAX_HEADER_BYTES,
      lookup,
      autoSelectFamily: true,
      ca: ca ? [...rootCertificates, ca] : undefined,
      rejectUnauthorized: !insecure,
    };
  }

  async isListening(): Promise<boolean> {
    const port = Number(this.options.port ?? (this.protocol === https ? 443 : 80));
    const socket = connect({ host: this.options.hostname as string, port, lookup, autoSelectFamily: true });
    return once(socket, "connect")
      .then(Boolean, () => false)
      .finally(() => socket.destroy());
  }

  send({ method, path, headers, body, answerBytes, answerMs }: Outgoing, signal?: AbortSignal): Promise<Answer> {
    return new Promise((resolve, reject) => {
      const onWire = Object.entries(headers).map(([name, value]) => [name, headerBytes(value)]);
      const request = this.protocol.request({
        ...this.options,
        method,
        path: path.replace(/[^!-~]+/g, (run) => encodeURI(run)),
        headers: { ...Object.fromEntries(onWire), "content-length": body.length },
        signal,
      });
      request.on("error", reject).on("response", (response) => {
        // The status alone decides the attempt. A body that never ends, or breaks off, does not change the result.
        request.off("error", reject).on("error", () => {});
        const chunks: Buffer[] = [];
        let size = 0;
        const patience = setTimeout(() => response.destroy(), answerMs);
        response.on("error", () => {});
        response.on("data", (chunk: Buffer) => {
          chunks.push(chunk);
          size += chunk.length;
          if (size > answerBytes) response.destroy();
        });
        response.on("close", () => {
          clearTimeout(patience);
          const { statusCode, headers, complete } = response;
          resolve({
            status: statusCode as number,
            headers,
            body: Buffer.concat(chunks),
            isWhole: complete && size <= answerBytes,
          });
        });
      });
      request.on("upgrade", ({ headers }, socket) => {
        socket.destroy();
        resolve({ status: 101, headers, body: Buffer.alloc(0), isWhole: false });
      });
      request.end(body);
    });
  }
}

// The relay read each value as UTF-8, and Node writes one byte for each character.
function headerBytes(value: string): string {
  return Buffer.from(value)
    .toString("latin1")
    .replace(/[^\t -~\x80-\xff]/g, " ");
}
