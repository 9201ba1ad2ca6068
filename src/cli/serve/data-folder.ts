// The data folder holds events and secrets, so only its owner may read it.
import { chmodSync, lstatSync, mkdirSync, readdirSync, realpathSync } from "node:fs";
import { join } from "node:path";
import { errorCode } from "../errors";
import { warn } from "../output/terminal";

const OURS = /^(objects|kv|admin-token|started|cleared|downtimes|serve-\w+\.lock)$/;

/** Makes the folder, and all that this process and workerd write, private. */
export function preparePrivateFolder(folder: string): void {
  process.umask(0o077);
  mkdirSync(folder, { recursive: true });
  const names = readdirSync(folder);
  const ours = names.filter((name) => OURS.test(name));
  // A folder that holds other things too, such as a home folder, keeps its mode.
  if (ours.length === names.length) makePrivate(realpathSync(folder));
  for (const name of ours) makePrivate(join(folder, name));
}

function makePrivate(path: string): void {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats || stats.isSymbolicLink() || (stats.mode & 0o077) === 0) return;
  try {
    chmodSync(path, stats.mode & 0o700);
  } catch (error) {
    warn(`${path} could not be made private (${errorCode(error)}), so other users may be able to read it.`);
  }
  if (stats.isDirectory()) for (const name of readdirSync(path)) makePrivate(join(path, name));
}
