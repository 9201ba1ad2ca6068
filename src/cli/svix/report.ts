import type { Client } from "../../client/client";
import { RelayError } from "../../protocol/errors";
import { type SvixApi, SvixError } from "./api";

/** One run of an import. */
export interface Import {
  client: Client;
  svix: SvixApi;
  report: Report;
  dryRun: boolean | undefined;
}

export type Kind = "eventType" | "application" | "endpoint";
export type Outcome = "created" | "updated" | "unchanged";

/** `failed`: it was not copied. `disabled`: it was, but must not be sent to yet. `note`: a part of it was not. */
export interface Omission {
  level: "failed" | "disabled" | "note";
  kind: Kind;
  name: string;
  text: string;
}

export type Tell = (level: Omission["level"], text: string) => void;

/** What an import did, and what it could not carry over. */
export class Report {
  readonly counts: Record<Kind, Record<Outcome, number>> = { eventType: none(), application: none(), endpoint: none() };
  readonly omitted: Omission[] = [];

  /** Copies one thing. An error that concerns only it is listed, and any other ends the import. */
  async on(kind: Kind, name: string, copy: (tell: Tell) => Promise<Outcome | undefined>): Promise<void> {
    const tell: Tell = (level, text) => void this.omitted.push({ level, kind, name, text });
    try {
      const outcome = await copy(tell);
      if (outcome) this.counts[kind][outcome] += 1;
    } catch (error) {
      const isOwn =
        (error instanceof RelayError && [400, 409, 413].includes(error.status)) ||
        (error instanceof SvixError && [403, 404].includes(error.status));
      if (!isOwn) throw error;
      tell("failed", error.message);
    }
  }
}

/** Lists those of `parts` that are in use. */
export function tellLeftOut(tell: Tell, parts: Record<string, unknown>): void {
  const used = Object.keys(parts).filter((name) => Boolean(parts[name]));
  if (used.length > 0) tell("note", `Not copied: its ${used.join(", ")}.`);
}

function none(): Record<Outcome, number> {
  return { created: 0, updated: 0, unchanged: 0 };
}
