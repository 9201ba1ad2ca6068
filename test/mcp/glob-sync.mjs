// The conformance suite imports `fs.globSync`, which Node 20 lacks. Only its commands for checking whole SDKs call it.
import fs from "node:fs";
import { register } from "node:module";

const STAND_IN = 'data:text/javascript,export * from "node:fs"; export const globSync = undefined;';
const hooks = `export const resolve = (name, from, next) =>
  next(name === "fs" && from.parentURL.includes("/conformance/dist/") ? ${JSON.stringify(STAND_IN)} : name, from);`;

if (!fs.globSync) register(`data:text/javascript,${encodeURIComponent(hooks)}`);
