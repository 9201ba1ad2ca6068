export type SqlValue = string | number | Uint8Array | ArrayBuffer | null;

/** A statement, or a part of one, with the values of its parameters. */
export class Sql {
  constructor(
    readonly text: string,
    readonly values: SqlValue[] = [],
  ) {}
}

/**
 * Binds each value as a parameter, and takes each nested `Sql` in whole.
 *
 * @example sql`UPDATE jobs SET dueAt = ${dueAt} WHERE seq IN ${list(seqs)}`
 */
export function sql(texts: TemplateStringsArray, ...parts: (SqlValue | Sql)[]): Sql {
  let text = texts[0] as string;
  const values: SqlValue[] = [];
  for (const [index, part] of parts.entries()) {
    if (part instanceof Sql) values.push(...part.values);
    else values.push(part);
    text += (part instanceof Sql ? part.text : "?") + texts[index + 1];
  }
  return new Sql(text, values);
}

/** A list as one parameter, because a statement may have only 100. */
export function list(items: readonly (string | number)[]): Sql {
  return sql`(SELECT value FROM json_each(${JSON.stringify(items)}))`;
}

/** SQLite plans a statement again each time that a bare `LIMIT ?` is bound, and never for this. */
export function limitOf(rows: number): Sql {
  return sql`LIMIT +${rows}`;
}

export function direction(newestFirst: boolean): Sql {
  return newestFirst ? sql`DESC` : sql`ASC`;
}

/** Spells a constant out. A partial index is used only by a statement that names its constant. */
export function literal(constant: number): Sql {
  return new Sql(String(constant));
}
