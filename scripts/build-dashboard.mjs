// Builds the static files of the dashboard and the portal into dist/dashboard.
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

export const dashboard = await build({
  absWorkingDir: fileURLToPath(new URL("..", import.meta.url)),
  entryPoints: {
    index: "src/dashboard/index.html",
    "assets/icon": "src/dashboard/icon.svg",
    "assets/main": "src/dashboard/main.tsx",
    "assets/styles": "src/dashboard/styles/index.css",
    "portal/index": "src/dashboard/portal/index.html",
    "assets/portal-icon": "src/dashboard/portal/icon.svg",
    "assets/portal": "src/dashboard/portal/main.tsx",
    "assets/portal-styles": "src/dashboard/portal/portal.css",
  },
  outdir: "dist/dashboard",
  loader: { ".html": "copy", ".svg": "copy" },
  // package.json points this into dist/client, which may not be built yet.
  alias: { "#socket": "./src/client/socket-web.ts" },
  bundle: true,
  metafile: true,
  minify: true,
  format: "esm",
  target: "es2023",
  jsx: "automatic",
  jsxImportSource: "preact",
  logLevel: "warning",
});
