// Makes a mailbox's SQL fail. No helper here looks at a statement's text, so the tests hold however the SQL is written.
export const IO_ERROR = "disk I/O error: SQLITE_IOERR";

/** Runs each statement through `wrap` until the returned function is called. */
async function wrapSql(agent, wrap) {
  let active = true;
  await agent.inside((_, { storage: { sql } }) => {
    const exec = Object.getPrototypeOf(sql).exec.bind(sql);
    sql.exec = (...query) => (active ? wrap(() => exec(...query)) : exec(...query));
  });
  return () => {
    active = false;
  };
}

/** Fails each statement for which `fails()` is true. Returns the function that ends this. */
export function failStatements(agent, fails = () => true) {
  return wrapSql(agent, (exec) => {
    if (fails()) throw new Error(IO_ERROR);
    return exec();
  });
}

/** Fails each statement that writes a row, as a full database does. */
export function failWrites(agent) {
  return wrapSql(agent, (exec) => {
    const cursor = exec();
    if (cursor.rowsWritten > 0) throw new Error("database or disk is full: SQLITE_FULL");
    return cursor;
  });
}

/**
 * Plays `scenario(fails, nth)` with its first statement failing, then its second, and so on, until it has no more.
 * The scenario passes `fails` to `failStatements`. Returns the distinct results.
 */
export async function withEachStatementFailing(scenario) {
  const results = new Set();
  for (let nth = 1, reached = true; reached; nth++) {
    let statements = 0;
    results.add(await scenario(() => ++statements === nth, nth));
    reached = statements >= nth;
  }
  return [...results].sort();
}
