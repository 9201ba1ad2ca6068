interface Waiter<In, Out> {
  item: In;
  resolve: (result: Out) => void;
  reject: (fault: unknown) => void;
}

const MAX_BATCH = 128;

/** Commits the items that arrive together in one transaction, so that they share one flush to disk. */
export class GroupCommit<In, Out> {
  private readonly waiting: Waiter<In, Out>[] = [];
  private isScheduled = false;

  /** `commit` may return results for only the first items of a batch. The others go into the next batch. */
  constructor(private readonly commit: (batch: In[]) => Out[]) {}

  add(item: In): Promise<Out> {
    return new Promise((resolve, reject) => {
      this.waiting.push({ item, resolve, reject });
      this.schedule();
    });
  }

  // A timer of zero runs once the calls that are already queued have been let in. A full batch waits for it too:
  // committing at once would let one object's callers keep the runtime from reading any other connection.
  private schedule(): void {
    if (this.isScheduled || this.waiting.length === 0) return;
    this.isScheduled = true;
    setTimeout(() => {
      this.isScheduled = false;
      if (this.waiting.length > 0) this.flush();
      this.schedule();
    }, 0);
  }

  private flush(): void {
    const batch = this.waiting.splice(0, MAX_BATCH);
    try {
      const results = this.commit(batch.map(({ item }) => item));
      for (const [index, result] of results.entries()) batch[index]?.resolve(result);
      this.waiting.unshift(...batch.slice(results.length));
    } catch (fault) {
      for (const { reject } of batch) reject(fault);
    }
  }
}
