import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { type Command, Option } from "commander";
import { cleanToken, relayUrl } from "../../client/address";
import { createClient } from "../../client/client";
import { portalOrigins } from "../../protocol/portal";
import { UsageError } from "../errors";
import { action, examples, type GlobalFlags, given, whole } from "../options/flags";
import { safeJson } from "../output/terminal";
import { preparePrivateFolder } from "../serve/data-folder";
import { lockFolder } from "../serve/lock";
import { RuntimeOutput } from "../serve/runtime-output";
import { Uptime } from "../serve/uptime";
import { welcome } from "../serve/welcome";
import { checkAdminToken } from "../session/admin-token";
import { decodeText, packageFile, readIfThere, writePrivate } from "../system/files";
import { interruption } from "../system/signals";

interface ServeFlags extends GlobalFlags {
  port: number;
  host: string;
  data: string;
  publicUrl?: string;
  allowPrivateEndpoints?: boolean;
  allowPrivateCustomerEndpoints?: boolean;
  portalName?: string;
  portalOrigins?: string;
  kv?: boolean;
  log?: boolean;
  demo: boolean;
  worker?: string;
}

export function define(command: Command): void {
  command
    .option("--port <port>", "port to listen on; 0 takes a free one", whole(0, 65_535), 8787)
    .option("--host <address>", "address to listen on", "127.0.0.1")
    .option("--data <folder>", "where events are stored", ".hookhold")
    .option("--public-url <url>", "the address that senders use, behind a proxy or a tunnel")
    .option("--allow-private-endpoints", "let your own endpoints be plain HTTP, loopback or on a private network")
    .option("--allow-private-customer-endpoints", "also allow private URLs that customers and MCP clients choose")
    .addOption(new Option("--portal-name <name>", "your name, as customers see it in the portal").env("PORTAL_NAME"))
    .addOption(new Option("--portal-origins <origins>", "the sites that may frame the portal").env("PORTAL_ORIGINS"))
    .option("--kv", "bind KV for dedupe, as on Cloudflare")
    .option("--log", "print a JSON line for each request and attempt")
    .option("--no-demo", "make no agent and webhook on the first run")
    .addOption(new Option("--worker <file>", "run another Worker script").hideHelp());
  examples(command, "hookhold serve", "hookhold serve --data /var/lib/hookhold --public-url https://hooks.example.com");
  action(command, serve);
}

async function serve(flags: ServeFlags): Promise<void> {
  const publicUrl = flags.publicUrl && relayUrl(flags.publicUrl);
  const { problem } = portalOrigins(flags.portalOrigins);
  if (problem) throw new UsageError(`--portal-origins: ${problem}.`);
  const data = resolve(flags.data);
  preparePrivateFolder(data);
  await lockFolder(data);
  const givenToken = cleanToken(process.env.HOOKHOLD_ADMIN_TOKEN ?? "");
  const tokenFile = join(data, "admin-token");
  const token = checkAdminToken(givenToken || savedToken(tokenFile), givenToken ? "HOOKHOLD_ADMIN_TOKEN" : tokenFile);
  const host = flags.host.trim().replace(/^\[|\]$/g, "");
  const dashboard = packageFile("dist", "dashboard");

  const { startWorkerd } = await import("../serve/workerd");
  const { clearResidue } = await import("../serve/residue");
  clearResidue(data);
  const uptime = new Uptime(data);
  const output = new RuntimeOutput(flags.log === true);
  const workerd = await startWorkerd(
    {
      script: flags.worker ?? packageFile("dist", "worker.js"),
      data,
      host,
      port: flags.port,
      kv: flags.kv,
      allowPrivate: flags.allowPrivateCustomerEndpoints ? "all" : flags.allowPrivateEndpoints ? "owner" : undefined,
      assets: existsSync(dashboard) ? dashboard : undefined,
      vars: {
        ADMIN_TOKEN: token,
        PLAN: "none",
        DOWNTIMES: JSON.stringify(uptime.downtimes),
        ...(publicUrl ? { PUBLIC_URL: publicUrl } : {}),
        ...(flags.allowPrivateEndpoints ? { ALLOW_PRIVATE_ENDPOINTS: "true" } : {}),
        ...(flags.allowPrivateCustomerEndpoints ? { ALLOW_PRIVATE_CUSTOMER_ENDPOINTS: "true" } : {}),
        ...given({ ENCRYPTION_KEY: cleanToken(process.env.HOOKHOLD_ENCRYPTION_KEY ?? "") || undefined }),
        ...given({ PORTAL_NAME: flags.portalName, PORTAL_ORIGINS: flags.portalOrigins }),
        ...(flags.log ? {} : { LOG: "off" }),
      },
    },
    (stdout, stderr) => output.attach(stdout, stderr),
  ).catch((error: Error) => {
    throw new Error(/in use/.test(error.message) ? error.message : `workerd did not start.\n${output.tail || error}`);
  });

  // Miniflare's own handlers would exit with 130 or 143, and a service manager takes that for a fault.
  process.removeAllListeners("SIGINT").removeAllListeners("SIGTERM");
  const asked = once(interruption(), "abort");
  const { url } = workerd;
  uptime.start((downtime) => createClient({ url, token }).reportDowntime(downtime));
  await welcome({ url, host, data, token, tokenIsOurs: !givenToken, demo: flags.demo });
  // This write is not awaited, because a closed stdout must not end the relay.
  if (flags.json)
    process.stdout.write(
      `${safeJson({ url, data, pid: process.pid, workerdPid: workerd.pid, workerdUrl: workerd.directUrl })}\n`,
    );

  const ending = await Promise.race([asked, workerd.exited]);
  await workerd.stop();
  await workerd.exited;
  clearResidue(data);
  // Ctrl-C reaches workerd too, and its end may be seen first.
  if (typeof ending === "string" && ending !== "SIGINT") {
    throw new Error(`workerd ended (${ending}). What it accepted is on disk: run serve again.\n${output.tail}`.trim());
  }
}

function savedToken(path: string): string {
  const saved = cleanToken(decodeText(readIfThere(path) ?? new Uint8Array()));
  if (saved) return saved;
  const token = randomBytes(32).toString("base64url");
  writePrivate(path, `${token}\n`);
  return token;
}
