/** Every item of a list, page after page: `paginate(client.listDeliveries, { status: "failed" })`. */
export async function* paginate<I extends { cursor?: string }, T>(
  list: (input?: I) => Promise<{ data: T[]; next: string | null }>,
  input?: NoInfer<I>,
): AsyncGenerator<T, void> {
  let cursor = input?.cursor;
  do {
    // A search examines a limited number of rows per page, so an empty page does not mean that the list has ended.
    const page = await list({ ...input, cursor } as I);
    yield* page.data;
    cursor = page.next ?? undefined;
  } while (cursor);
}
