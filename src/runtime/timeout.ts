/** Rejects if `promise` has not settled in time, with the error that `timedOut` makes. */
export function withTimeout<T>(
  ms: number,
  promise: Promise<T>,
  timedOut: () => Error = () => new Error(`No answer within ${ms} ms`),
): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(timedOut()), ms);
    const settle =
      <V>(finish: (value: V) => void) =>
      (value: V): void => {
        clearTimeout(timer);
        finish(value);
      };
    promise.then(settle(resolve), settle(reject));
  });
}
