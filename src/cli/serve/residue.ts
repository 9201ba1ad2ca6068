// Rewriting the files of objects that hold erased text, or secrets from before encryption. workerd must not be running.
import { closeSync, fsyncSync, openSync, readdirSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sqlite, { type Database } from "node-sqlite3-wasm";
import { RESIDUE_TABLE } from "../../protocol/residue";
import { note, warn } from "../output/terminal";

/** Its time is that of the last complete pass. A file that has not changed since need not be opened. */
const STAMP = "cleared";

export function clearResidue(data: string): void {
  const folders = ["Mailbox", "Directory"].map((name) => join(data, "objects", `hookhold-${name}`)).filter(changedAt);
  if (folders.length === 0) return;
  const files = folders.flatMap((folder) => readdirSync(folder).map((name) => join(folder, name)));
  const since = changedAt(join(data, STAMP));
  let isComplete = true;
  for (const file of files.filter((one) => one.endsWith(".sqlite"))) {
    if (Math.max(changedAt(file), changedAt(`${file}-wal`)) < since) continue;
    try {
      clearFile(file);
    } catch (error) {
      isComplete = false;
      const next = "It is unchanged, and is tried again at the next start or stop.";
      warn(`${file} could not be cleared of erased text: ${(error as Error).message}. ${next}`);
    }
  }
  if (isComplete) writeFileSync(join(data, STAMP), "\n");
}

function changedAt(path: string): number {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}

/** The copy takes the file's place in one step, so a kill at any moment leaves a whole mailbox. */
function clearFile(file: string): void {
  const copy = `${file}.new`;
  const removeCopy = (): void => {
    for (const ending of ["", "-journal"]) rmSync(copy + ending, { force: true });
  };
  removeCopy();
  try {
    const isCopied = withDatabase(file, (db) => {
      if (!db.get("SELECT 1 FROM sqlite_master WHERE name = ?", RESIDUE_TABLE)) return false;
      note(`Clearing erased text from ${file}`);
      rmSync(`${copy}.lock`, { recursive: true, force: true });
      db.run("VACUUM INTO ?", copy);
      return true;
    });
    if (!isCopied) return;
    // Closing moved the log into the file. A log that stayed would be played over the copy.
    if (changedAt(`${file}-wal`)) throw new Error("its write-ahead log was not emptied");
    withDatabase(copy, (db) => db.exec(`DROP TABLE ${RESIDUE_TABLE}`));
    const handle = openSync(copy, "r+");
    fsyncSync(handle);
    closeSync(handle);
    renameSync(copy, file);
  } finally {
    removeCopy();
  }
}

function withDatabase<T>(file: string, work: (db: Database) => T): T {
  // The library locks with a folder, which a kill leaves behind. `serve` holds the lock of the whole data folder.
  rmSync(`${file}.lock`, { recursive: true, force: true });
  const db = new sqlite.Database(file, { fileMustExist: true });
  try {
    // It has no shared memory, and SQLite reads a write-ahead log without that only in this mode.
    db.exec("PRAGMA locking_mode = EXCLUSIVE");
    return work(db);
  } finally {
    db.close();
  }
}
