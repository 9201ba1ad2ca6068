import type { Command } from "commander";

type Entry = [name: string, summary: string, load: () => Promise<{ define(command: Command): void }>];

/** Every command, under its heading in the help. */
export const COMMANDS: Record<string, Entry[]> = {
  "Run a relay:": [
    ["serve", "Run the relay on this machine, stored on disk", () => import("./serve")],
    ["deploy", "Put the relay on your Cloudflare account", () => import("./deploy")],
    ["login", "Save a relay's address and token", () => import("./login")],
    ["doctor", "Check a relay, and say what is wrong", () => import("./doctor")],
    ["relay", "Set up notices about all agents, and defaults for endpoints", () => import("./relay")],
  ],
  "Events:": [
    ["listen", "Print, forward or run a command for each event", () => import("./listen")],
    ["wait", "Wait for one event, and print it", () => import("./wait")],
    ["waits", "List or cancel waits", () => import("./waits")],
    ["tail", "Show events as they arrive, and consume none", () => import("./tail")],
    ["send", "Send a signed test event to a webhook", () => import("./send")],
    ["publish", "Publish an event of your own", () => import("./publish")],
    ["broadcasts", "Show how far events for all agents have come", () => import("./broadcasts")],
    ["deliveries", "Search history, and replay or erase deliveries", () => import("./deliveries")],
    ["trace", "Say what became of an event, by any of its ids", () => import("./trace")],
    ["mcp", "Serve MCP on stdio, for an AI assistant", () => import("./mcp")],
  ],
  "Settings:": [
    ["connect", "Register a webhook at GitHub, GitLab, Gitea or Stripe", () => import("./connect")],
    ["disconnect", "Remove a webhook at its sender, and disable it", () => import("./disconnect")],
    ["agents", "Manage agents, the accounts on a relay", () => import("./agents")],
    ["tokens", "Manage an agent's tokens", () => import("./tokens")],
    ["webhooks", "Manage webhooks, the URLs that senders post to", () => import("./webhooks")],
    ["consumers", "Manage consumers, the readers of an agent's events", () => import("./consumers")],
    ["event-types", "Manage the catalogue of event types that you publish", () => import("./event-types")],
    ["portal", "Make a link with which a customer manages their endpoints", () => import("./portal")],
    ["providers", "List providers, the senders that the relay can verify", () => import("./providers")],
    ["apply", "Make an agent's settings match a file", () => import("./apply")],
    ["changes", "Show who changed, replayed or erased what", () => import("./changes")],
  ],
  "Backups and exports:": [
    ["export", "Write an agent, or only its settings, to a file", () => import("./export")],
    ["import", "Load an exported agent, or copy from Svix", () => import("./import")],
    ["backup", "Write the whole relay to a file, while it runs", () => import("./backup")],
    ["restore", "Load a backup", () => import("./restore")],
  ],
};
