// Lays out `hookhold-client` in dist/hookhold-client: the built library and its types, without the relay or the commands.
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const folder = join(root, "dist", "hookhold-client");

export function buildClientPackage() {
  for (const path of ["dist/client", "dist/types", "LICENSE"]) {
    cpSync(join(root, path), join(folder, path), { recursive: true });
  }
  // The package has no other pages, so links to them become plain text.
  const manual = readFileSync(join(root, "docs", "library.md"), "utf8").replace(
    /\[([^\]]+)\]\((?!#|https:)[^)]+\)/g,
    "$1",
  );
  writeFileSync(join(folder, "README.md"), manual);

  const main = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  const { version, keywords, license, type, engines, exports, types } = main;
  const { types: _source, ...sockets } = main.imports["#socket"];
  const manifest = {
    name: "hookhold-client",
    description: "Receive events from a hookhold relay, call its API, and check its signatures.",
    ...{ version, keywords, license, type, engines, exports, types },
    imports: { "#socket": sockets },
    sideEffects: false,
    dependencies: { ws: main.dependencies.ws },
  };
  writeFileSync(join(folder, "package.json"), `${JSON.stringify(manifest, null, 2)}\n`);
}
