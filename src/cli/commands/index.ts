import type { Command } from "commander";

type Entry = [name: string, summary: string, load: () => Promise<{ define(command: Command): void }>];

/** Every command, under its heading in the help. */
export const COMMANDS: Record<string, Entry[]> = {
  "Run a relay:": [
    ["serve", "Run the relay on this machine, stored on disk", () => import("./serve")],
    ["deploy", "Put the relay on your Cloudflare account", () => import("./deploy")],
    ["login", "Save a relay's address and token", () => import("./login")],
    ["doctor", "Find what is wrong", () => import("./doctor")],
    ["relay", "Notices about all agents", () => import("./relay")],
  ],
  "Events:": [
    ["listen", "Print, forward or run a command for each event", () => import("./listen")],
    ["tail", "Show events as they arrive, and consume none", () => import("./tail")],
    ["send", "Send a signed test event to a webhook", () => import("./send")],
    ["publish", "Publish an event of your own", () => import("./publish")],
    ["deliveries", "Search, inspect and replay past events", () => import("./deliveries")],
    ["mcp", "Serve MCP on stdio, for an AI agent", () => import("./mcp")],
  ],
  "Settings:": [
    ["agents", "Mailboxes and their limits", () => import("./agents")],
    ["tokens", "An agent's tokens", () => import("./tokens")],
    ["webhooks", "The URLs that senders post to", () => import("./webhooks")],
    ["consumers", "Listeners and HTTP endpoints", () => import("./consumers")],
    ["event-types", "The catalogue of the events that you publish", () => import("./event-types")],
    ["portal", "Make a link with which a customer manages their endpoints", () => import("./portal")],
    ["providers", "The senders whose signatures the relay knows", () => import("./providers")],
    ["apply", "Bring webhooks and consumers to what a file says", () => import("./apply")],
  ],
  "Copies:": [
    ["export", "Write an agent, or only its settings, to a file", () => import("./export")],
    ["import", "Load an exported agent", () => import("./import")],
    ["backup", "Write the whole relay to a file, while it runs", () => import("./backup")],
    ["restore", "Load a backup", () => import("./restore")],
  ],
};
