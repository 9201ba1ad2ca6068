// Reading an export or a backup, in pieces that one call can import.
import { statSync } from "node:fs";
import { LIMITS } from "../../protocol/limits";
import type { TransferRecord } from "../../protocol/schemas/transfer";
import { nameOf, readLines } from "../system/lines";
import { BACKUP_FORMAT, Checksum, type FileRecord, isRelayLevel, type RelayLevelRecord } from "./format";

const RECORDS_PER_CALL = 1000;
const BYTES_PER_CALL = LIMITS.importBytes / 2;

const KINDS = {
  export: { first: "agent", last: "end", otherwise: "is one agent's export. Load it with `hookhold import`" },
  backup: {
    first: "backup",
    last: "backupEnd",
    otherwise: "is a whole relay's backup. Load it with `hookhold restore`",
  },
} as const;

type Kind = keyof typeof KINDS;

/** Records of one agent, in order. An agent's first batch starts with its `agent` record, and its last ends with `end`. */
export interface Batch {
  type: "batch";
  records: TransferRecord[];
}

/** A pipe cannot be read twice. Any other file is checked in a first pass, so that a damaged one changes nothing. */
export function canCheckFirst(file: string): boolean {
  return file !== "-" && statSync(file, { throwIfNoEntry: false })?.isFile() === true;
}

/** Throws if the file is of another kind, damaged or cut short. */
export async function* readPieces(file: string, kind: Kind): AsyncGenerator<Batch | RelayLevelRecord> {
  let records: TransferRecord[] = [];
  let bytes = 0;
  function* flush(): Generator<Batch> {
    if (records.length > 0) yield { type: "batch", records };
    records = [];
    bytes = 0;
  }
  for await (const [record, size] of readRecords(file, kind)) {
    if (isRelayLevel(record)) {
      yield* flush();
      yield record;
      continue;
    }
    if (record.type === "agent" || records.length === RECORDS_PER_CALL || bytes + size > BYTES_PER_CALL) yield* flush();
    records.push(record);
    bytes += size;
    if (record.type === "end") yield* flush();
  }
}

async function* readRecords(file: string, kind: Kind): AsyncGenerator<[FileRecord, bytes: number]> {
  const name = nameOf(file);
  const checksum = kind === "backup" ? new Checksum() : undefined;
  let number = 0;
  let last: FileRecord | undefined;
  let broken: number | undefined;
  for await (const line of readLines(file)) {
    number++;
    if (!line.trim()) continue;
    // A broken last line is a cut, so only the line after it shows that the file is damaged.
    if (broken) throw new Error(`${name} is damaged: line ${broken} is not a record.`);
    if (last?.type === "backupEnd") throw new Error(`${name} goes on after the end of a backup, at line ${number}.`);
    const record = parseRecord(line);
    if (!last) checkStart(name, kind, record);
    if (!record || (kind === "export" && isRelayLevel(record))) {
      broken = number;
      continue;
    }
    if (record.type === "backupEnd" && record.sha256 !== checksum?.value()) {
      throw new Error(`${name} is damaged, or was edited: it does not match its checksum.`);
    }
    checksum?.add(line);
    last = record;
    yield [record, Buffer.byteLength(line)];
  }
  if (!last) throw new Error(`${name} is empty.`);
  if (broken || last.type !== KINDS[kind].last) {
    throw new Error(
      `${name} is cut short: its \`${KINDS[kind].last}\` record is missing. Run \`hookhold ${kind}\` again.`,
    );
  }
}

function checkStart(name: string, kind: Kind, record: FileRecord | undefined): void {
  const found = Object.values(KINDS).find(({ first }) => first === record?.type);
  if (!found) throw new Error(`${name} is not what \`hookhold ${kind}\` writes.`);
  if (found !== KINDS[kind]) throw new Error(`${name} ${found.otherwise}.`);
  if (record?.type === "backup" && record.format > BACKUP_FORMAT) {
    throw new Error(`${name} is from a newer hookhold. Upgrade this command, and the relay.`);
  }
}

function parseRecord(line: string): FileRecord | undefined {
  try {
    const record = JSON.parse(line);
    return typeof record?.type === "string" ? record : undefined;
  } catch {
    return undefined;
  }
}
