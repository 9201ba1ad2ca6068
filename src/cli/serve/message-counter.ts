/** Node and nginx refuse a much shorter head. */
const MAX_TEXT = 256 * 1024;
/** After such a head, the connection ends or stops carrying HTTP/1.1 messages. An offer of an upgrade may yet be declined. */
const LAST_HEAD = /^.*HTTP\/1\.0|^HTTP\/1\.1 1|\nconnection:.*close/i;
const BODY_HEADERS = /^(?:content-length|transfer-encoding)\b.*$/gim;

/** Counts the HTTP/1.1 messages that go one way on a connection. Of anything unusual it says only that it has lost count. */
export class MessageCounter {
  begun: number = 0;
  ended: number = 0;
  hasLostCount: boolean = false;
  private expects: "head" | "chunk size" | "last line" = "head";
  private text = "";
  private bodyLeft = 0;

  /** The numbers of the HEAD requests that have yet to be answered. */
  private readonly heads = new Set<number>();

  /** A counter of answers is given that of the requests, because the answer to HEAD has no body, whatever it says. */
  constructor(private readonly requests?: MessageCounter) {}

  read(bytes: Buffer): void {
    for (let at = 0; at < bytes.length && !this.hasLostCount; ) {
      if (this.begun === this.ended) this.begun += 1;
      at = this.bodyLeft > 0 ? this.skipBody(bytes, at) : this.readText(bytes, at);
      if (this.expects === "head" && this.text === "" && this.bodyLeft === 0) this.ended += 1;
    }
  }

  private skipBody(bytes: Buffer, at: number): number {
    const skipped = Math.min(this.bodyLeft, bytes.length - at);
    this.bodyLeft -= skipped;
    return at + skipped;
  }

  /** Reads up to the end of a head or a line, which may have begun in earlier bytes. */
  private readText(bytes: Buffer, at: number): number {
    const ending = this.expects === "head" ? "\r\n\r\n" : "\r\n";
    const found = this.text === "" ? bytes.indexOf(ending, at) : -1;
    const text = this.text + bytes.toString("latin1", at, found < 0 ? bytes.length : found + ending.length);
    const end = text.indexOf(ending, Math.max(0, this.text.length - ending.length));
    const next = end < 0 ? bytes.length : at + end + ending.length - this.text.length;
    this.text = end < 0 ? text : "";
    this.hasLostCount = end < 0 ? text.length > MAX_TEXT : !this.understand(text.slice(0, end));
    return next;
  }

  private understand(text: string): boolean {
    if (this.expects === "last line") {
      this.expects = "head";
      return text === "";
    }
    if (this.expects === "chunk size") {
      const size = Number.parseInt(text, 16);
      if (size === 0) this.expects = "last line";
      else this.bodyLeft = size + "\r\n".length;
      return /^[0-9a-f]{1,8}$/i.test(text);
    }
    if (text.startsWith("HEAD ")) this.heads.add(this.begun);
    const hasNoBody = this.requests?.heads.delete(this.begun);
    const [header = "content-length: 0", another] = (hasNoBody ? null : text.match(BODY_HEADERS)) ?? [];
    const length = /^content-length: *(\d{1,15})$/i.exec(header)?.[1];
    if (length) this.bodyLeft = Number(length);
    else if (/^transfer-encoding: *chunked$/i.test(header)) this.expects = "chunk size";
    else return false;
    return !another && !LAST_HEAD.test(text) && !/(?<!\r)\n|\r(?!\n)|\n[ \t]|^\r\n/.test(text);
  }
}
