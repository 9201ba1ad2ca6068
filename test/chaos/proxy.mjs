import { connect, createServer } from "node:net";
import { serveOn } from "../support/index.mjs";

const LONGEST_MS = { cut: 0, stall: 3000, blackHole: 10_000 };

/**
 * A TCP proxy to a loopback port. `harm()` cuts, stalls or black-holes one of its connections.
 * It returns for how many milliseconds that connection may be out of use, or nothing if there was none to harm.
 */
export async function faultyProxy(port, random) {
  const healthy = new Set();
  const counts = { cut: 0, stall: 0, blackHole: 0 };
  const server = createServer({ noDelay: true }, (near) => {
    const pair = { near, far: connect({ port, host: "127.0.0.1", noDelay: true }) };
    healthy.add(pair);
    for (const [from, to] of bothWays(pair)) {
      from.on("error", () => {}).on("data", (bytes) => pair.deaf?.includes(from) || to.write(bytes));
      from.on("close", () => {
        healthy.delete(pair);
        // A black hole does not pass on the end of a connection either.
        if (!pair.deaf) to.destroy();
      });
    }
  });

  const faults = {
    cut(pair) {
      for (const [socket] of bothWays(pair)) socket.destroy();
    },
    /** The bytes arrive after all, but perhaps when their sender has given up. */
    stall(pair) {
      for (const [socket] of bothWays(pair)) socket.pause();
      setTimeout(() => {
        for (const [socket] of bothWays(pair)) socket.resume();
        if (!pair.near.destroyed) healthy.add(pair);
      }, random() * LONGEST_MS.stall).unref();
    },
    /** One way or both: requests with no answer, and answers to nobody. */
    blackHole(pair) {
      pair.deaf = [[pair.near], [pair.far], [pair.near, pair.far]][Math.floor(random() * 3)];
      setTimeout(() => faults.cut(pair), LONGEST_MS.blackHole).unref();
    },
  };

  return Object.assign(await serveOn(server), {
    counts,
    harm() {
      const pair = [...healthy][Math.floor(random() * healthy.size)];
      if (!pair) return;
      const kind = Object.keys(faults)[Object.values(counts).reduce((sum, count) => sum + count) % 3];
      healthy.delete(pair);
      counts[kind] += 1;
      faults[kind](pair);
      return LONGEST_MS[kind];
    },
  });
}

const bothWays = ({ near, far }) => [
  [near, far],
  [far, near],
];
