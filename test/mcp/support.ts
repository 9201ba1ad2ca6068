import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { StdioClientTransport } from "@modelcontextprotocol/client/stdio";
import { expect, onTestFinished } from "vitest";
import { cleanEnv, MAIN } from "../support/index.mjs";

export const MODERN = "2026-07-28";

export const overHttp = (url, token, Transport: any = StreamableHTTPClientTransport) =>
  new Transport(new URL("/mcp", url), { requestInit: { headers: { authorization: `Bearer ${token}` } } });

export const overStdio = (url, token, flags: string[] = [], Transport: any = StdioClientTransport) =>
  new Transport({
    command: process.execPath,
    args: [MAIN, "mcp", ...flags],
    env: cleanEnv({ HOOKHOLD_URL: url, HOOKHOLD_TOKEN: token }),
    stderr: "pipe",
  });

/** `mode` is "legacy" for the versions that start with `initialize`, or "auto" for the newest that the server has. */
export const newClient = (mode: any = "auto") =>
  new Client({ name: "test", version: "1" }, { versionNegotiation: { mode } });

export async function connect(transport, client: any = newClient()) {
  await client.connect(transport);
  onTestFinished(() => client.close());
  return {
    client,
    tools: async () => (await client.listTools()).tools.map(({ name }) => name),
    async call(name, input = {}) {
      const { isError, content } = await client.callTool({ name, arguments: input });
      if (isError) throw new Error(content[0].text);
      expect(content[0].text.length).toBeLessThan(40_000);
      return JSON.parse(content[0].text);
    },
  };
}
