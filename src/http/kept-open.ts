const PROBE_EVERY_MS: number = 250;

export interface Waiter {
  /** Aborts when the client has gone. */
  gone: AbortSignal;
  /** Writes a space now. */
  probe(): void;
}

/**
 * Answers at once with a body that holds spaces until its JSON is ready. A wait that outlives its client takes an event
 * for nobody, and only a write shows that the client has gone.
 */
export function keptOpen(json: (waiter: Waiter) => Promise<string>): Response {
  const gone = new AbortController();
  const body = new ReadableStream<Uint8Array>({
    start(controller): void {
      const write = (text: string): void => {
        if (!gone.signal.aborted) controller.enqueue(new TextEncoder().encode(text));
      };
      const probe = (): void => write(" ");
      const probing = setInterval(probe, PROBE_EVERY_MS);
      json({ gone: gone.signal, probe })
        .then((text) => {
          write(text);
          if (!gone.signal.aborted) controller.close();
        })
        .catch((fault: unknown) => controller.error(fault))
        .finally(() => clearInterval(probing));
    },
    cancel: () => gone.abort(),
  });
  return new Response(body, { headers: { "content-type": "application/json" } });
}
