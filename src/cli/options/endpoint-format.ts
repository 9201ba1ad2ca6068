// The options that say what an endpoint's requests look like. `relay update` has them too, for new endpoints.
import type { Command } from "commander";
import { ownHeaderIn } from "../../protocol/own-headers";
import type { EndpointDefaults } from "../../protocol/schemas/consumers";
import { UsageError } from "../errors";
import { list } from "./flags";
import { readJson } from "./input";

type Format = Omit<EndpointDefaults, "policy" | "transform">;

export interface FormatFlags extends Omit<Format, "signing" | "headerNames"> {
  signing?: string;
  headerName?: string[];
}

export const UNSETTABLE_FORMAT: Record<string, keyof Format> = {
  signing: "signing",
  "header-prefix": "headerPrefix",
  "header-name": "headerNames",
  "user-agent": "userAgent",
  "id-from": "idFrom",
};

export function formatOptions(command: Command): Command {
  return command
    .option("--signing <provider|json|@file>", "also sign as this provider does, by this scheme, or `original`")
    .option("--header-prefix <prefix>", "start the relay's headers with this, in place of X-Hookhold-")
    .option("--header-name <header=name>", "rename one, as in event=X-Type, or drop it with event=; repeatable", list)
    .option("--user-agent <text>", "the User-Agent of attempts and challenges")
    .option("--envelope", "send a published event as {id, type, created_at, data} (default)")
    .option("--no-envelope", "send only its data")
    .option("--id-from <whose>", "the id in headers and signatures: delivery (default) or sender")
    .option("--verify", "send the challenge first (default)")
    .option("--no-verify", "skip the challenge");
}

/** `--header-name` keeps the other names of `kept`. */
export async function formatOf(
  flags: FormatFlags,
  kept: Format["headerNames"],
): Promise<{ [K in keyof Required<Format>]: Format[K] }> {
  const { signing, headerPrefix, headerName, userAgent, envelope, idFrom, verify } = flags;
  return {
    signing: signing && /^\s*[{@]/.test(signing) ? await readJson("--signing", signing.trim()) : signing,
    headerNames: headerName && { ...kept, ...Object.fromEntries(headerName.map(renaming)) },
    ...{ headerPrefix, userAgent, envelope, idFrom, verify },
  };
}

function renaming(typed: string): [header: string, name: string | null] {
  const [, header, name = ""] = /^([^=]+)=\s*(.*)$/.exec(typed) ?? [];
  if (!header) throw new UsageError("Write --header-name as event=X-Type, or as event= to drop that header.");
  return [ownHeaderIn(header) ?? header, name === "" || name === "null" ? null : name];
}
