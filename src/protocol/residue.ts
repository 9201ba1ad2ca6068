/**
 * SQLite leaves the bytes of a deleted or overwritten row in its files, and a Worker may not clear them.
 * An object makes a table of this name when those bytes matter, and `hookhold serve` then rewrites its file.
 */
export const RESIDUE_TABLE = "residue";
