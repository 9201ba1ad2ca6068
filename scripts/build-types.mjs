// Builds the library's type declarations into dist/types.
//
// The API's types are inferred from zod schemas, and zod is 8 MB. So that a user of the library needs no zod, the
// compiler writes those types out as plain ones, in api.d.ts, and the other declarations import them from there.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, posix } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const scratch = join(root, "dist", "types-scratch");
const output = join(root, "dist", "types");
/** `import { … } from "./x"` or `export { … } from "./x"`. */
const IMPORT = /^(import|export) (?:type )?\{([^}]*)\} from "(\.[^"]+)";$/gm;
/** The two generic types, each with the table in api.d.ts that it looks a route up in. */
const BY_ROUTE = { Input: "inputs", Output: "outputs" };

export function buildTypes() {
  compile("src/client", "src");
  const schemaTypes = new Map();
  copyDeclarations("client/index", schemaTypes, new Set());
  write("api", plainTypes(schemaTypes));
  rmSync(scratch, { recursive: true });
}

function compile(project, rootDir) {
  const tsc = join(root, "node_modules", "typescript", "bin", "tsc");
  const flags = [
    "--noEmit",
    "false",
    "--declaration",
    "--emitDeclarationOnly",
    "--rootDir",
    rootDir,
    "--outDir",
    scratch,
  ];
  execFileSync(process.execPath, [tsc, "-p", project, ...flags], { cwd: root, stdio: ["ignore", 2, 2] });
}

function read(module) {
  return readFileSync(join(scratch, `${module}.d.ts`), "utf8");
}

function write(module, text) {
  // The source imports without extensions, which a user's "moduleResolution": "nodenext" does not allow.
  const withExtensions = text.replace(/(from |import\()"(\.[^"]+)"/g, '$1"$2.js"');
  const [unresolvable] = /(from |import\()"[^.].*|\/\*elided\*\/.*/.exec(withExtensions) ?? [];
  if (unresolvable) throw new Error(`The types in ${module}.d.ts do not stand alone: ${unresolvable}`);
  mkdirSync(dirname(join(output, module)), { recursive: true });
  writeFileSync(join(output, `${module}.d.ts`), withExtensions);
}

/** Copies a module's declarations and those that it imports. Types from zod modules are noted in `schemaTypes` instead. */
function copyDeclarations(module, schemaTypes, copied) {
  if (copied.has(module)) return;
  copied.add(module);
  const folder = posix.dirname(module);
  const text = read(module).replace(IMPORT, (statement, keyword, names, path) => {
    const imported = posix.join(folder, path);
    if (!read(imported).includes('from "zod"')) {
      copyDeclarations(imported, schemaTypes, copied);
      return statement;
    }
    for (const name of names.split(",")) schemaTypes.set(/(\w+)(?: as \w+)?$/.exec(name.trim())[1], imported);
    return `${keyword} type {${names.replaceAll("type ", "")}} from "${posix.relative(folder, "api")}";`;
  });
  write(module, text);
}

/** The compiler spells out an inferred type in full, so each type is given to a constant as a call's result. */
function plainTypes(schemaTypes) {
  const definitions = [...schemaTypes].map(([name, module]) => {
    const type = `import("../../src/${module}").${name}`;
    const table = BY_ROUTE[name];
    return table
      ? `const ${table} = plain<{ [N in RouteName]: ${type}<N> }>();
         export type ${name}<N extends keyof typeof ${table}> = (typeof ${table})[N];`
      : `const of${name} = plain<${type}>(); export type ${name} = typeof of${name};`;
  });
  const source = `import type { RouteName } from "../../src/protocol/routes";
    type Plain<T> = T extends Uint8Array ? T : T extends object ? { [K in keyof T]: Plain<T[K]> } : T;
    declare function plain<T>(): Plain<T>;
    ${definitions.join("\n")}`;
  writeFileSync(join(scratch, "api.ts"), source);
  const project = { extends: "../../src/client/tsconfig.json", include: ["api.ts"], exclude: [] };
  writeFileSync(join(scratch, "tsconfig.json"), JSON.stringify(project));
  compile(scratch, ".");

  // The compiler keeps a type's name where the source wrote one, so such types need a definition too.
  const known = schemaTypes.size;
  const text = read("dist/types-scratch/api").replace(
    /import\("\.\.\/\.\.\/src\/([^"]+)"\)\.(\w+)/g,
    (_, module, name) => {
      schemaTypes.set(name, module);
      return name;
    },
  );
  return schemaTypes.size > known ? plainTypes(schemaTypes) : text;
}
