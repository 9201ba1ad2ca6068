/** Runs `work` for each item, in order, with at most `most` under way at once. */
export async function forEachAtOnce<T>(most: number, items: T[], work: (item: T) => Promise<void>): Promise<void> {
  const rest = items.values();
  const worker = async (): Promise<void> => {
    for (const item of rest) await work(item);
  };
  await Promise.all(items.slice(0, most).map(worker));
}
