// Writes released/*.yaml from the built product. Run it at a release, once surface.test.ts passes:
//   npm run build && node test/surface/record.mjs
import { writeFileSync } from "node:fs";
import { Document, isMap, visit } from "yaml";
import { cleanUp, startRelay } from "../support/index.mjs";
import * as parts from "./live/index.mjs";

/** Drops empty groups, and makes equal large ones one object, which YAML then writes once. */
function compact(tree, seen = new Map()) {
  if (typeof tree !== "object") return tree;
  const entries = Object.entries(tree)
    .map(([key, part]) => [key, compact(part, seen)])
    .filter(([, part]) => part !== undefined);
  const text = JSON.stringify(entries);
  if (entries.length === 0) return undefined;
  if (text.length < 200 || !seen.has(text)) seen.set(text, Object.fromEntries(entries));
  return seen.get(text);
}

const relay = await startRelay();
for (const [name, read] of Object.entries(parts)) {
  const document = new Document(compact(await read(relay)), { anchorPrefix: "same" });
  document.commentBefore = " Written by ../record.mjs. The notation is explained in ../compare.mjs.";
  visit(document, (_, node, path) => {
    const small = isMap(node) && node.items.length === 1 && String(node).length < 90;
    if (small && path.length > 1) node.flow = true;
  });
  writeFileSync(new URL(`released/${name}.yaml`, import.meta.url), document.toString({ lineWidth: 120 }));
}
await cleanUp();
