const PARENT = process.ppid;

/**
 * A signal that aborts at the first Ctrl-C, SIGTERM or hang-up, so that a command can finish its work.
 * A second one exits, and so does Ctrl-\ at once.
 */
export function interruption(): AbortSignal {
  const controller = new AbortController();
  let firstAt = 0;
  const stop = (): void => {
    // Under npm or npx, one Ctrl-C arrives twice: from the terminal, and passed on by the parent.
    if (firstAt && Date.now() - firstAt > 500) process.exit(130);
    firstAt ||= Date.now();
    controller.abort();
  };
  process.on("SIGINT", stop).on("SIGTERM", stop).on("SIGHUP", stop);
  // Unlike death by a signal, an exit lets us end what we have started.
  process.on("SIGQUIT", () => process.exit(131));
  whenNpmEnds(() => controller.abort());
  return controller.signal;
}

// `npm start` and npx put a shell between themselves and us, and some shells die of a SIGTERM without passing it on.
function whenNpmEnds(stop: () => void): void {
  if (!/^"?hookhold"?$|dist\/cli\/main\.js serve$/.test(process.env.npm_lifecycle_script ?? "")) return;
  setInterval(() => process.ppid !== PARENT && stop(), 250).unref();
}
