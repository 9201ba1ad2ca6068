// The MCP tools, from tools/list under each kind of token.
import { Client, StreamableHTTPClientTransport } from "@modelcontextprotocol/client";
import { fieldsOfSchema } from "./fields.mjs";

export async function mcp(relay) {
  const agent = await relay.newAgent();
  const consume = (await agent.client.createToken({ scope: "consume" })).token;
  const found = {};
  for (const [scope, token] of Object.entries({ consume, manage: agent.token, admin: relay.adminToken })) {
    for (const { name, inputSchema } of await toolsFor(relay, token)) {
      const fields = { ".": "", ...fieldsOfSchema(inputSchema, "in") };
      const tool = found[name] ?? { access: "", arguments: fields };
      tool.access = `${tool.access} ${scope}`.trim();
      const shared = tool.arguments["."].split(" ");
      if (scope === "admin")
        tool["admin adds"] = fields["."]
          .split(" ")
          .filter((one) => !shared.includes(one))
          .join(" ");
      found[name] = tool;
    }
  }
  return found;
}

async function toolsFor(relay, token) {
  const client = new Client({ name: "surface", version: "1" });
  const requestInit = { headers: { authorization: `Bearer ${token}` } };
  await client.connect(new StreamableHTTPClientTransport(new URL(`${relay.url}/mcp`), { requestInit }));
  const { tools } = await client.listTools();
  await client.close();
  return tools;
}
