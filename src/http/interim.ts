// A server may send interim answers, such as `100 Continue`, before its real one. workerd's fetch takes the first for the
// answer, and gives all that follows on the connection as its body. This reads the real answer from there.
import { Buffer } from "node:buffer";

const MAX_HEAD_BYTES = 64 * 1024;
const NO_BODY: readonly number[] = [204, 304];

export interface Answer {
  status: number;
  headers: Headers;
  body: AsyncIterable<Uint8Array> | Uint8Array[];
  /** The `Content-Encoding` that the body is still in. */
  encoding: string | null;
}

export async function finalAnswer({ status, headers, body }: Response): Promise<Answer> {
  if (!isInterim(status) || !body) {
    const encoding = headers.get("content-encoding");
    // The runtime undoes exactly these two, and leaves their header.
    return { status, headers, body: body ?? [], encoding: encoding === "gzip" || encoding === "br" ? null : encoding };
  }
  const wire = new Wire(body.getReader());
  for (;;) {
    const code = Number(/^HTTP\/1\.\d (\d{3})\b/.exec(await wire.line())?.[1]);
    if (!code) throw new Error(`the server sent HTTP ${status}, and then no final answer`);
    const own = new Headers();
    for (let line = await wire.line(); line; line = await wire.line()) {
      const [, name, value = ""] = /^([\w!#$%&'*+.^`|~-]+):(.*)$/.exec(line) ?? [];
      if (name) own.append(name, value.trim());
    }
    if (isInterim(code)) continue;
    const rest = NO_BODY.includes(code) ? [] : bodyOn(wire, own);
    return { status: code, headers: own, body: rest, encoding: own.get("content-encoding") };
  }
}

function isInterim(status: number): boolean {
  return status < 200 && status !== 101;
}

async function* bodyOn(wire: Wire, headers: Headers): AsyncGenerator<Uint8Array> {
  if (!/chunked/i.test(headers.get("transfer-encoding") ?? "")) {
    yield* wire.bytes(Number.parseInt(headers.get("content-length") ?? "", 10));
    return;
  }
  for (let size = Number.parseInt(await wire.line(), 16); size > 0; size = Number.parseInt(await wire.line(), 16)) {
    yield* wire.bytes(size);
    await wire.line();
  }
}

class Wire {
  private unread: Buffer = Buffer.alloc(0);
  private lineBytes = 0;

  constructor(private readonly reader: ReadableStreamDefaultReader<Uint8Array>) {}

  /** Empty once the connection has ended. */
  async line(): Promise<string> {
    let end = this.unread.indexOf("\n");
    while (end < 0 && this.unread.length <= MAX_HEAD_BYTES && (await this.readMore())) end = this.unread.indexOf("\n");
    const line = this.take(end < 0 ? this.unread.length : end + 1);
    this.lineBytes += line.length;
    if (this.lineBytes > MAX_HEAD_BYTES) throw new Error("the answer's headers are over 64 KiB");
    return line.toString().trimEnd();
  }

  /** With a `count` of NaN, all until the connection ends. */
  async *bytes(count: number): AsyncGenerator<Uint8Array> {
    for (let left = Number.isNaN(count) ? Number.POSITIVE_INFINITY : count; left > 0; ) {
      if (this.unread.length === 0 && !(await this.readMore())) {
        if (Number.isFinite(left)) throw new Error("the connection ended early");
        return;
      }
      const piece = this.take(Math.min(left, this.unread.length));
      left -= piece.length;
      yield piece;
    }
  }

  private take(count: number): Buffer {
    const taken = this.unread.subarray(0, count);
    this.unread = this.unread.subarray(count);
    return taken;
  }

  private async readMore(): Promise<boolean> {
    const { value } = await this.reader.read();
    if (value) this.unread = Buffer.concat([this.unread, value]);
    return value !== undefined;
  }
}
