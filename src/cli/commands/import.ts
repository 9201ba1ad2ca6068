import { statSync } from "node:fs";
import type { Command } from "commander";
import { LIMITS } from "../../protocol/limits";
import type { TransferRecord } from "../../protocol/schemas/transfer";
import { action, examples, type GlobalFlags } from "../options/flags";
import { counted, printDone } from "../output/print";
import { progress } from "../output/terminal";
import { clientFor } from "../session/session";
import { readLines } from "../system/lines";

const RECORDS_PER_CALL: number = 1000;
const BYTES_PER_CALL: number = LIMITS.importBytes / 2;
const CUT_SHORT: string = "is cut short: it does not finish with an `end` record. Export it again.";

export function define(command: Command): void {
  command.argument("<file>", "what `hookhold export` wrote, or - for stdin");
  examples(command, "hookhold import shop.ndjson", "hookhold import shop.ndjson --agent shop-copy");
  action(command, importAgent);
}

async function importAgent(flags: GlobalFlags, file: string): Promise<void> {
  const client = await clientFor(flags);
  // A regular file is checked in a first pass, so that a damaged one is refused before anything is stored.
  if (file !== "-" && statSync(file, { throwIfNoEntry: false })?.isFile()) for await (const _ of batches(file));

  // Only --agent renames the imported agent. The agent of a saved login is unrelated to this file.
  let agent = flags.agent;
  let records = 0;
  for await (const batch of batches(file)) {
    agent ??= batch.find((record) => record.type === "agent")?.id;
    await client.importAgent({ agent, records: batch });
    records += batch.length;
    progress(`${counted(records, "record")} so far`);
  }
  await printDone(flags, { agent, records }, `Imported ${counted(records, "record")} into the agent ${agent}.`);
}

async function* batches(file: string): AsyncGenerator<TransferRecord[]> {
  const name = file === "-" ? "The input" : file;
  let batch: TransferRecord[] = [];
  let bytes = 0;
  let number = 0;
  let last: TransferRecord | undefined;
  let broken: number | undefined;
  for await (const line of readLines(file)) {
    number++;
    if (!line.trim()) continue;
    if (broken) throw new Error(`${name} is damaged: line ${broken} is not a record.`);
    const record = parseRecord(line);
    if (!last && record?.type !== "agent") throw new Error(`${name} is not what \`hookhold export\` writes.`);
    if (!record) {
      broken = number;
      continue;
    }
    const size = Buffer.byteLength(line);
    if (batch.length === RECORDS_PER_CALL || (batch.length > 0 && bytes + size > BYTES_PER_CALL)) {
      yield batch;
      batch = [];
      bytes = 0;
    }
    batch.push(record);
    bytes += size;
    last = record;
  }
  if (broken || last?.type !== "end") throw new Error(`${name} ${CUT_SHORT}`);
  yield batch;
}

function parseRecord(line: string): TransferRecord | undefined {
  try {
    const record = JSON.parse(line);
    return typeof record?.type === "string" ? record : undefined;
  } catch {
    return undefined;
  }
}
