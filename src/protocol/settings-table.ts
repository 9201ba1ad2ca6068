// A table of optional settings. The API's input, the stored record, the view, the list of changes, export, import and
// `apply` are all made from it, so a setting that is added to a table is in every one of them.
import type * as z from "zod";

export interface Setting {
  schema: z.ZodType;
  /** What a view shows while the setting is unset, if not null. Setting it to this value unsets it. */
  default?: string | boolean;
  /** The value may hold a secret, so no view shows it. */
  hidden?: true;
  /** `apply` keeps the value when the file leaves the setting out. Others go back to their defaults. */
  keptByApply?: true;
}

type Table = Record<string, Setting>;
type Value<S extends Setting> = z.output<S["schema"]>;
type Shown<T extends Table> = { [K in keyof T]: T[K] extends { hidden: true } ? never : K }[keyof T];

type InputShape<T extends Table> = { [K in keyof T]: z.ZodOptional<z.ZodNullable<T[K]["schema"]>> };
type ViewShape<T extends Table> = {
  [K in Shown<T>]: T[K] extends { default: unknown } ? T[K]["schema"] : z.ZodNullable<T[K]["schema"]>;
};
type View<T extends Table> = { [K in Shown<T>]: Value<T[K]> | (T[K] extends { default: unknown } ? never : null) };
type Stored<T extends Table> = { [K in keyof T]?: Value<T[K]> };
type Patch<T extends Table> = { [K in keyof T]?: Value<T[K]> | null };

/** A record's type, from its schema in an export. An export may spell an unset field as null, and a record never does. */
export type StoredFields<Shape extends z.ZodRawShape> = {
  [K in keyof z.output<z.ZodObject<Shape>>]: Exclude<z.output<z.ZodObject<Shape>>[K], null>;
};

export class SettingsTable<const T extends Table> {
  readonly names: (keyof T & string)[];
  /** The settings that no view shows, because they may hold a secret. */
  readonly hiddenNames: string[];
  /** For the API's input and for exports. Null unsets a setting. */
  readonly inputShape: InputShape<T>;
  readonly viewShape: ViewShape<T>;
  /** The patch that `apply` puts under a file's own settings. */
  readonly resets: Patch<T>;
  private readonly entries: [string, Setting][];
  private readonly shown: [string, Setting][];

  constructor(table: T) {
    this.names = Object.keys(table);
    this.entries = Object.entries(table);
    this.shown = this.entries.filter(([, { hidden }]) => !hidden);
    this.hiddenNames = this.entries.filter(([, { hidden }]) => hidden).map(([name]) => name);
    this.inputShape = objectOf(this.entries, ({ schema }) => schema.nullable().optional());
    this.viewShape = objectOf(this.shown, (one) => (one.default === undefined ? one.schema.nullable() : one.schema));
    this.resets = objectOf(
      this.entries.filter(([, { keptByApply }]) => !keptByApply),
      () => null,
    );
  }

  view(record: Stored<T>): View<T> {
    return objectOf(this.shown, (setting, name) => record[name] ?? setting.default ?? null);
  }

  /** Only the settings of a record, the hidden ones too. */
  stored(record: Stored<T>): Stored<T> {
    return objectOf(this.entries, (_, name) => record[name]);
  }

  /** Returns `record` with the settings that `patch` has. Whatever else either holds is left alone. */
  patched<R extends Stored<T>>(record: R, patch: Patch<T>): R {
    const result: Record<string, unknown> = { ...record };
    for (const [name, setting] of this.entries) {
      const value = patch[name];
      if (value === null || (value !== undefined && value === setting.default)) delete result[name];
      else if (value !== undefined) result[name] = value;
    }
    return result as R;
  }
}

function objectOf<R>(entries: [string, Setting][], value: (setting: Setting, name: string) => unknown): R {
  return Object.fromEntries(entries.map(([name, setting]) => [name, value(setting, name)])) as R;
}
