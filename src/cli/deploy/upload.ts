import { join } from "node:path";
import { readIfThere, writePrivate } from "../system/files";
import { type WranglerOptions, wrangler } from "./wrangler";

interface UploadOptions extends Pick<WranglerOptions, "env" | "home"> {
  replacesToken?: boolean;
}

/** Runs `wrangler deploy` on a staged project, and returns the addresses that wrangler says it is at. */
export async function upload(
  folder: string,
  secrets: Record<string, string | undefined>,
  { replacesToken, env, home }: UploadOptions = {},
): Promise<string[]> {
  const args = ["deploy"];
  if (Object.keys(secrets).length > 0) {
    // Secrets go in the same upload as the code, and never in a process's arguments.
    writePrivate(join(folder, "secrets.json"), JSON.stringify(secrets));
    args.push("--secrets-file", "secrets.json");
  }
  const report = join(folder, "report.ndjson");
  const { ok } = await wrangler(folder, args, { home, env: { ...env, WRANGLER_OUTPUT_FILE_PATH: report } });

  // wrangler exits with 0 after a declined question, and after a signal has ended it. Only its report shows an upload.
  const lines = (readIfThere(report)?.toString() ?? "").split("\n").filter(Boolean);
  const entry = ok && lines.map((line) => JSON.parse(line)).find(({ type }) => type === "deploy");
  if (!entry) {
    const doubt = replacesToken ? " Until it succeeds, the old admin token may not work." : "";
    throw new Error(`wrangler failed, for the reason above. Put that right, then run the same command again.${doubt}`);
  }
  if (entry.targets || entry.version_id) return entry.targets ?? [];
  throw new Error(
    "Nothing was deployed, because wrangler's question was declined. To deploy, run the same command again and answer yes.",
  );
}
