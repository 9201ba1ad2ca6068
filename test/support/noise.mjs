const LETTERS = Buffer.from("BCDFGHJKLMNPQRSTVWXZbcdfghjklmnpqrstvwxz");

/** Text that takes its whole size in a mailbox, since it does not repeat itself. */
export function noise(size) {
  const bytes = Buffer.alloc(size);
  for (let at = 0, state = 1; at < size; at++) {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    bytes[at] = LETTERS[(state >>> 8) % LETTERS.length];
  }
  return bytes.toString();
}
