// Keys that a maker publishes at one URL. Fetches are rate-limited, since anyone can name a key that does not exist.
import type { Surroundings } from "./types";

const FRESH_MS = 60 * 60_000;
/** While the maker's host fails, keys this old still verify. */
const STALE_MS = 24 * FRESH_MS;
const AFTER_SUCCESS_MS = 60_000;
const AFTER_FAILURE_MS = 5000;
const TIMEOUT_MS = 5000;
const POLL_MS = 25;

const ageOf = (time: number): number => Math.abs(Date.now() - time);

/** Returns undefined if the maker's host says no, and throws if it is failing, so that the sender retries. */
export async function getFromMaker(url: string, { fetch }: Surroundings): Promise<Buffer | undefined> {
  // A redirect could lead away from the maker's host.
  const response = await fetch(url, { redirect: "manual", signal: AbortSignal.timeout(TIMEOUT_MS) });
  const body = Buffer.from(await response.arrayBuffer());
  if (response.status >= 500 || response.status === 429) {
    throw new Error(`the maker's host answered ${response.status}`);
  }
  return response.status === 200 ? body : undefined;
}

/** For a URL that the maker has fixed, where a missing page is a fault and not the sender's mistake. */
export function required(page: Buffer | undefined): Buffer {
  if (!page) throw new Error("the page is missing, or has moved");
  return page;
}

export class KeyCache<Keys> {
  private loaded?: { keys: Keys; at: number };
  private triedAt = Number.NEGATIVE_INFINITY;
  private isLoading = false;
  private failure?: Error;

  constructor(
    private readonly url: string,
    private readonly read: (page: Buffer | undefined) => Keys,
  ) {}

  /**
   * Returns what `pick` finds among the keys, after fetching them again if it finds nothing.
   * It throws if the key may exist but cannot be fetched, so that the sender retries.
   */
  async find<Key>(pick: (keys: Keys) => Key | undefined, around: Surroundings): Promise<Key | undefined> {
    const cached = (maxAge: number) =>
      this.loaded && ageOf(this.loaded.at) < maxAge ? pick(this.loaded.keys) : undefined;
    const isUnderWay = (): boolean => this.isLoading && ageOf(this.triedAt) < TIMEOUT_MS;
    const known = cached(isUnderWay() ? STALE_MS : FRESH_MS);
    if (known) return known;
    // Requests poll, because a shared promise would hang if the request that made it ended.
    for (let waited = 0; isUnderWay() && waited < TIMEOUT_MS; waited += POLL_MS) {
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
    if (ageOf(this.triedAt) >= (this.failure ? AFTER_FAILURE_MS : AFTER_SUCCESS_MS)) await this.load(around);
    const key = cached(STALE_MS);
    if (!key && this.failure) throw this.failure;
    return key;
  }

  private async load(around: Surroundings): Promise<void> {
    this.triedAt = Date.now();
    this.isLoading = true;
    const problem = `Cannot fetch the keys of ${new URL(this.url).host}`;
    // This stands if the request ends before its fetch does.
    this.failure = new Error(`${problem}: it has not answered`);
    try {
      this.loaded = { keys: this.read(await getFromMaker(this.url, around)), at: Date.now() };
      this.failure = undefined;
    } catch (cause) {
      this.failure = new Error(`${problem}: ${(cause as Error).message}`, { cause });
    }
    this.triedAt = Date.now();
    this.isLoading = false;
  }
}
