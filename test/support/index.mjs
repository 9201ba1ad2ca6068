// Plain JavaScript, so that scripts outside vitest (chaos, bench) can use it too. They call cleanUp() themselves.
export * from "./certificate.mjs";
export * from "./link.mjs";
export * from "./noise.mjs";
export * from "./process.mjs";
export * from "./relay.mjs";
export * from "./server.mjs";
export * from "./wait.mjs";
export * from "./workers.mjs";
