/** Lets a part tell of something without knowing who listens. Listeners run at once, in the teller's transaction. */
export class Signal<Details extends unknown[]> {
  private readonly listeners: ((...details: Details) => void)[] = [];

  listen(listener: (...details: Details) => void): void {
    this.listeners.push(listener);
  }

  emit(...details: Details): void {
    for (const listener of this.listeners) listener(...details);
  }
}
