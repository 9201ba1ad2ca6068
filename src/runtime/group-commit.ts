interface Waiter<In, Out> {
  item: In;
  resolve: (result: Out) => void;
  reject: (fault: unknown) => void;
}

const MAX_BATCH: number = 128;

/** Commits the items that arrive together in one transaction, so that they share one flush to disk. */
export class GroupCommit<In, Out> {
  private waiting: Waiter<In, Out>[] = [];

  constructor(private readonly commit: (batch: In[]) => Out[]) {}

  add(item: In): Promise<Out> {
    return new Promise((resolve, reject) => {
      const count = this.waiting.push({ item, resolve, reject });
      // A timer of zero runs once the calls that are already queued have been let in.
      if (count === 1) setTimeout(() => this.flush(), 0);
      else if (count === MAX_BATCH) this.flush();
    });
  }

  private flush(): void {
    const batch = this.waiting;
    this.waiting = [];
    if (batch.length === 0) return;
    try {
      const results = this.commit(batch.map(({ item }) => item));
      for (const [index, { resolve }] of batch.entries()) resolve(results[index] as Out);
    } catch (fault) {
      for (const { reject } of batch) reject(fault);
    }
  }
}
