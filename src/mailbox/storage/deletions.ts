import type { Database } from "./database";
import { Records } from "./records";

const KEPT = 1000;

type Kind = "webhook" | "consumer";

/** An id can be used again, but not with the same time of creation. */
interface Created {
  id: string;
  createdAt: number;
}

/** The webhooks and consumers that were deleted last, so that an import of an older export does not bring them back. */
export class Deletions {
  private readonly list: Records<string[]>;

  constructor(db: Database) {
    this.list = new Records(db, "deletions", () => "");
  }

  add(kind: Kind, record: Created): void {
    this.list.put([...(this.list.get("") ?? []), keyOf(kind, record)].slice(-KEPT));
  }

  has(kind: Kind, record: Created): boolean {
    return this.list.get("")?.includes(keyOf(kind, record)) ?? false;
  }
}

function keyOf(kind: Kind, { id, createdAt }: Created): string {
  return `${kind} ${id} ${createdAt}`;
}
