// Where the relay's time goes under load: `node bench/profile.mjs [ingest|drain|agents]`, from V8's sampling profiler.
import { listen } from "hookhold";
import { cleanUp, gate, until } from "../test/support/index.mjs";
import { inspectedRelay } from "./inspected.mjs";
import { addAgent } from "./sides.mjs";
import { load } from "./wrk.mjs";

const { url, token, client, ask, stop } = await inspectedRelay();

let paths = ["/hooks/a/in"];
const ingest = async () => (await load({ url, pid: process.pid, expected: "whd_", paths }, 8)).count;
async function drain() {
  const { pending } = await client.getAgent();
  const done = gate();
  let count = 0;
  const listener = listen({ url, token }, () => void (++count === pending && done.open()));
  await done.opened;
  await listener.close();
  return count;
}

async function connectAgents() {
  const ids = Array.from({ length: 1000 }, (_, index) => `a${index}`);
  let connected = 0;
  for (const id of ids) listen({ url, token: await addAgent({ client }, id), onConnect: () => connected++ }, () => {});
  await until(() => connected >= ids.length);
  paths = ids.map((id) => `/hooks/${id}/in`);
}

if (process.argv[2] === "agents") await connectAgents();
await ingest();
await ask("Profiler.enable");
await ask("Profiler.setSamplingInterval", { interval: 200 });
await ask("Profiler.start");
const started = performance.now();
const events = await (process.argv[2] === "drain" ? drain() : ingest());
const microsPerEvent = ((performance.now() - started) * 1000) / events;
const { profile } = await ask("Profiler.stop");

const samples = new Map();
for (const { callFrame, hitCount } of profile.nodes) {
  const name = callFrame.functionName || `(anonymous, line ${callFrame.lineNumber + 1})`;
  samples.set(name, (samples.get(name) ?? 0) + hitCount);
}
console.log(`${events} events, ${microsPerEvent.toFixed(0)} µs each. Share of samples, by the function on top:`);
for (const [name, count] of [...samples].sort((a, b) => b[1] - a[1]).slice(0, 30)) {
  console.log(`${((100 * count) / profile.samples.length).toFixed(1).padStart(5)}%  ${name}`);
}
await stop();
await cleanUp();
process.exit(0);
