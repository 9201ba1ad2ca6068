// workerd keeps files open for each agent that is active. Past the system's limit it tells the Worker only "internal error".

/** Three for its database, and one for a sender's connection or a listener's. */
const FILES_PER_AGENT = 4;
/** The usual limit of a login shell or a service is 1,024 or 4,096, and a raised one is far over this. */
const LOW_LIMIT = 8192;
const REPEAT_MS = 10_000;
const ADVICE =
  "Raise the limit, and start again: `ulimit -n 65536` in a shell, LimitNOFILE=65536 in a systemd unit, " +
  "or --ulimit nofile=65536 for Docker.";

/** It is read before any socket is open, as the report that has it would look up the name of each peer. */
const LIMIT = openFilesLimit();
let reportedAt = Number.NEGATIVE_INFINITY;

/** Node has raised its own limit as far as it may, and workerd inherits that. Windows has none. */
function openFilesLimit(): number {
  const { userLimits } = process.report.getReport() as { userLimits?: { open_files?: { soft: number | string } } };
  return Number(userLimits?.open_files?.soft) || Number.POSITIVE_INFINITY;
}

export function warnOfFewOpenFiles(): void {
  if (LIMIT >= LOW_LIMIT) return;
  const agents = Math.floor(LIMIT / FILES_PER_AGENT / 10) * 10;
  const enough = `That is enough for about ${agents} agents that are active at once, and past that senders get 502.`;
  process.stderr.write(`Warning: this system lets the relay have ${LIMIT} open files. ${enough} ${ADVICE}\n`);
}

/** Names the limit if this error, or this line of workerd's, may be due to it. SQLite does not say why it could not open a file. */
export function reportOpenFiles(text: string): void {
  if (
    !Number.isFinite(LIMIT) ||
    !/too many open files|EMFILE|SQLITE_CANTOPEN/i.test(text) ||
    performance.now() - reportedAt < REPEAT_MS
  )
    return;
  reportedAt = performance.now();
  process.stderr.write(
    `The relay could not open a file, so requests fail. Its limit of ${LIMIT} open files is the usual cause. ${ADVICE}\n`,
  );
}
