import { useEffect, useMemo } from "preact/hooks";
import type { RelayError } from "../../protocol/errors";
import { pollCount } from "./pulse";
import { Store, useStore } from "./store";

export interface Query<T> {
  data?: T;
  /** The error of the latest read. `data` keeps the result of the last read that succeeded, unless its subject is gone. */
  error?: Error;
}

/** Calls `read` when `keys` change, and again at each poll. With `once`, it stops after the first success. */
export function useQuery<T>(read: () => Promise<T>, keys: unknown[], once?: "once"): Query<T> {
  const reader = useMemo(() => new Reader(read), keys);
  const polls = useStore(pollCount);
  useEffect(() => {
    if (!once || reader.value.data === undefined) void reader.read();
  }, [reader, polls]);
  return useStore(reader);
}

/** Runs one read at a time, so that an older answer cannot replace a newer one. */
class Reader<T> extends Store<Query<T>> {
  private busy = false;
  private again = false;

  constructor(private readonly source: () => Promise<T>) {
    super({});
  }

  async read(): Promise<void> {
    this.again = this.busy;
    if (this.busy) return;
    this.busy = true;
    try {
      this.set({ data: await this.source() });
    } catch (error) {
      const isGone = /_not_found$/.test((error as RelayError).code);
      this.set({ data: isGone ? undefined : this.value.data, error: error as Error });
    }
    this.busy = false;
    if (this.again) await this.read();
  }
}
