// The trace of what is in the search box. A call that finds nothing may read 20,000 rows, so it is never repeated at a
// poll, and the calls after it are made only when the user asks.
import type { Client } from "../../client/client";
import { traceFully } from "../../client/trace";
import type { Trace } from "../../protocol/schemas/trace";
import { Store } from "../state/store";

export interface Traced {
  trace?: Trace;
  /** Whether the user has said that the text is an id. */
  isAsked: boolean;
  /** The calls made so far, while it looks through history. */
  step?: number;
  error?: Error;
}

export const LONGEST_ID = 1024;
const OWN_ID = /^(whd|whb|att|rej)_/i;

/** Whether the text can hardly be anything but an id: one of the relay's, or a long run of letters with digits. */
export function looksLikeId(text: string): boolean {
  return OWN_ID.test(text) || /^["']?(?=.*\d)[\w:-]{12,}["']?,?$/.test(text);
}

export class Tracer extends Store<Traced> {
  private running = new AbortController();
  private isBusy = false;

  constructor(
    private readonly client: Client,
    private readonly id: string,
  ) {
    super({ isAsked: false });
  }

  /** Makes one call, if the text is one word. */
  async glance(): Promise<void> {
    if (/\s/.test(this.id) || this.id.length > LONGEST_ID || this.value.step) return;
    await this.run((signal) => this.client.trace({ id: this.id }, { signal }));
  }

  /** Looks through all of history. */
  search(): Promise<void> {
    const onMore = (): void => this.set({ ...this.value, isAsked: true, step: (this.value.step ?? 0) + 1 });
    onMore();
    return this.run((signal) => traceFully(this.client, { id: this.id }, { signal, onMore }));
  }

  /** Reads again what was found, by the relay's own ids, which need no scan. */
  async refresh(): Promise<void> {
    const { trace, error } = this.value;
    if (this.isBusy) return;
    if (!trace) return error && this.glance();
    const found = [...trace.deliveries, ...trace.rejections].map(({ id }) => id);
    if (found.length === 0) return;
    await this.run(async (signal) => {
      const read = (id: string): Promise<Trace> => this.client.trace({ id }, { signal });
      if (OWN_ID.test(this.id)) return read(this.id);
      const parts = await Promise.all(found.map(read));
      const deliveries = parts.flatMap((part, index) => part.deliveries.filter(({ id }) => id === found[index]));
      const rejections = parts.flatMap((part, index) => part.rejections.filter(({ id }) => id === found[index]));
      return deliveries.length + rejections.length < found.length
        ? read(this.id)
        : { ...trace, deliveries, rejections };
    });
  }

  stop(): void {
    this.running.abort();
    this.isBusy = false;
    this.set({ ...this.value, step: undefined });
  }

  private async run(read: (signal: AbortSignal) => Promise<Trace>): Promise<void> {
    this.running.abort();
    this.running = new AbortController();
    this.isBusy = true;
    const { signal } = this.running;
    const outcome = await read(signal).then(
      (trace) => ({ trace, error: undefined }),
      (error: Error) => ({ error }),
    );
    if (signal.aborted) return;
    this.isBusy = false;
    this.set({ ...this.value, step: undefined, ...outcome });
  }
}
