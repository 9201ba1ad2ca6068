// `node bench/backup.mjs [AGENTSxEVENTS…]`: the time and peak memory of a backup and a restore. It needs GNU time.
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { cleanUp, MAIN, start, startRelay, tempFolder } from "../test/support/index.mjs";
import { importEvents } from "./imported.mjs";
import { SMALL } from "./payload.mjs";

const SIZES = process.argv.length > 2 ? process.argv.slice(2) : ["1x20000", "1x200000", "200x0", "2000x0"];

async function timed(relay, ...words) {
  const env = { HOOKHOLD_URL: relay.url, HOOKHOLD_TOKEN: relay.adminToken };
  const { json, stderr } = await start("time", ["-f", "%e %M", process.execPath, MAIN, ...words, "--json"], { env })
    .done;
  const [seconds, kibibytes] = stderr.trim().split("\n").at(-1).split(" ");
  const workerd = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${relay.workerdPid}/status`, "utf8"))[1];
  const memory = [kibibytes, workerd].map((size) => `${Math.round(size / 1024)} MiB`);
  return { json, cells: [`${Number(seconds).toFixed(1)} s`, ...memory] };
}

console.log(`Bodies of ${SMALL.body.length} bytes.\n`);
console.log("| Agents | Events | File | Backup | Its peak | workerd's | Restore | Its peak | workerd's |");
for (const size of SIZES) {
  const [agents, events] = size.split("x").map(Number);
  const from = await startRelay();
  for (let made = 0; made < agents; made++) {
    const agent = await from.newAgent();
    await (events > 0 ? importEvents(from, agent.id, events) : agent.send(SMALL.body));
  }
  // After a restart, every mailbox is asleep, and workerd's peak is that of the backup alone.
  await from.restart();
  const file = join(tempFolder(), "relay.ndjson.gz");
  const backup = await timed(from, "backup", file);
  await from.stop();
  const restore = await timed(await startRelay(), "restore", file);
  const total = agents * (events || 1);
  if (restore.json.added.delivery !== total)
    throw new Error(`Restored ${restore.json.added.delivery} of ${total} events.`);
  const megabytes = `${(statSync(file).size / 1e6).toFixed(1)} MB`;
  console.log(`| ${[agents, total, megabytes, ...backup.cells, ...restore.cells].join(" | ")} |`);
  await cleanUp();
}
