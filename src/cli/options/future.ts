/**
 * A time that lies ahead, as the API takes it. One that names no zone is in this machine's.
 * A duration stays as it is, so that it runs by the relay's clock.
 */
export async function readFuture(name: string, typed: string): Promise<string> {
  // Its library is loaded only when it is needed.
  const { durationAhead, futureTime } = await import("../../protocol/future");
  const time = futureTime(name, typed, Date.now(), Intl.DateTimeFormat().resolvedOptions().timeZone);
  return durationAhead(typed) === null ? new Date(time).toISOString() : typed.trim();
}
