// What `import … from "hookhold"` gives.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import * as hookhold from "hookhold";
import { ROOT } from "../../support/index.mjs";

export function library() {
  const { exports } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
  const declarations = readFileSync(join(ROOT, exports["."].types), "utf8");
  const declared = [...declarations.matchAll(/^export (?:type )?\{([^}]*)\}/gm)]
    .flatMap(([, names]) => names.split(","))
    .flatMap((name) => name.match(/\w+(?=\s*$)/) ?? []);
  const values = Object.keys(hookhold).sort();
  return {
    entries: Object.keys(exports).join(" "),
    values: values.join(" "),
    "declared values and types": declared.sort().join(" "),
    "client methods": Object.keys(hookhold.createClient({ url: "http://relay.test", token: "unused" })).join(" "),
  };
}
