/** Each write costs CPU, of which the free plan allows a request 10 ms. */
const PROBE_EVERY_MS = 8000;
/** Enough for a client on this machine or its network to reset the connection. */
const RESET_MS = 5;

/**
 * An answer that starts at once, and holds spaces until its JSON is ready. A wait that outlives its client would take an
 * event for nobody, and on local workerd only a write shows that the client has gone.
 */
export class KeptOpen {
  /** For an answer that several calls share: the one that begins to wait calls this, so that the answer starts. */
  onWait: () => void = () => {};
  private readonly leaving = new AbortController();
  private controller: ReadableStreamDefaultController<Uint8Array> | undefined;

  /** Aborts when the client is seen to have gone. */
  get gone(): AbortSignal {
    return this.leaving.signal;
  }

  /** Makes `gone` abort if the client has left. The first write draws the reset, and the second one meets it. */
  async probe(): Promise<void> {
    for (let writes = 0; writes < 2; writes++) {
      this.write(" ");
      await scheduler.wait(RESET_MS);
    }
  }

  respond(json: Promise<string>): Response {
    const body = new ReadableStream<Uint8Array>({
      start: (controller): void => {
        this.controller = controller;
        const probing = setInterval(() => this.write(" "), PROBE_EVERY_MS);
        json
          .then((text) => {
            this.write(text);
            if (!this.gone.aborted) controller.close();
          })
          .catch((fault: unknown) => controller.error(fault))
          .finally(() => clearInterval(probing));
      },
      cancel: (): void => this.leaving.abort(),
    });
    // `no-transform` keeps a proxy from holding the spaces back in order to compress them.
    return new Response(body, {
      headers: { "content-type": "application/json", "cache-control": "no-store, no-transform" },
    });
  }

  private write(text: string): void {
    if (!this.gone.aborted) this.controller?.enqueue(new TextEncoder().encode(text));
  }
}
