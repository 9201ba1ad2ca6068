// When the answer to a call is lost, the relay may have acted all the same. So before a form makes its thing again, it
// looks for the one that it may have made.
import { useState } from "preact/hooks";
import type { RelayError } from "../../protocol/errors";

interface Steps<Item, Made> {
  /** What is being made. A try with another name is for another thing. */
  name: string;
  /** The things that could be this one. Only one that was not there before the lost call is taken for it. */
  list: () => Promise<Item[]>;
  /** For where the list alone cannot tell. */
  isIt?: (item: Item) => Promise<boolean>;
  make: () => Promise<Made>;
  /** Goes on from the thing that the lost call made. */
  resume: (item: Item) => Made | Promise<Made>;
}

/** The tries of one open form. */
export class Creation {
  /** By name, the ids that were listed before a call whose answer was lost. */
  private readonly lost = new Map<string, Set<string>>();

  async run<Item extends { id: string }, Made>({ name, list, isIt, make, resume }: Steps<Item, Made>): Promise<Made> {
    const items = await list();
    const before = this.lost.get(name);
    for (const item of before ? items.filter(({ id }) => !before.has(id)) : [])
      if (!isIt || (await isIt(item))) return resume(item);
    try {
      return await make();
    } catch (error) {
      const { status } = error as RelayError;
      if (status === 0 || status >= 500) this.lost.set(name, new Set(items.map(({ id }) => id)));
      throw error;
    }
  }
}

export function useCreation(): Creation {
  return useState(() => new Creation())[0];
}

/** For a thing that needs no name of the user's. `crypto.randomUUID` is missing over plain HTTP. */
export function randomHex(bytes: number): string {
  return Array.from(crypto.getRandomValues(new Uint8Array(bytes)), (byte) => byte.toString(16).padStart(2, "0")).join(
    "",
  );
}
