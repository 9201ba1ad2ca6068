import { existsSync, realpathSync } from "node:fs";
import { delimiter, join, relative } from "node:path";
import { shellQuote } from "../../client/safe-text";
import { packageFile } from "../system/files";

/** What the user must type to run this program: `hookhold` if it is on the PATH, and otherwise `node` with its path. */
export function invocation(): string {
  const main = packageFile("dist", "cli", "main.js");
  // npm adds node_modules/.bin to the PATH of what it runs; the user's shell does not have it.
  const onPath = (process.env.PATH ?? "")
    .split(delimiter)
    .filter((folder) => !folder.includes("node_modules"))
    .map((folder) => join(folder, "hookhold"))
    .some((file) => existsSync(file) && realpathSync(file) === main);
  if (onPath) return "hookhold";
  // Never `npx hookhold`: the name is not published, so outside this project npx would run whoever registers it.
  const path = relative(process.env.INIT_CWD ?? process.cwd(), main);
  return `node ${shellQuote(path.startsWith("..") ? main : path)}`;
}
