// Each export reads one part of the surface from the built product, and has a file of its name in ../released.
export { commands } from "./commands.mjs";
export { library } from "./library.mjs";
export { mcp } from "./mcp.mjs";
export { routes } from "./routes.mjs";
export { sockets } from "./sockets.mjs";
