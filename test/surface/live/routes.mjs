// The routes, from /openapi.json, and the tokens that a running relay lets into each.
import { fieldsOfSchema } from "./fields.mjs";

export async function routes(relay) {
  const { paths, components } = await (await fetch(`${relay.url}/openapi.json`)).json();
  const found = {};
  for (const [path, operations] of Object.entries(paths)) {
    for (const [verb, operation] of Object.entries(operations)) {
      const method = verb.toUpperCase();
      const [status, success] = Object.entries(operation.responses).find(([code]) => code !== "default");
      found[`${method} ${path}`] = {
        name: operation.operationId,
        access: await whoGetsIn(relay, method, path),
        status,
        query: fieldsOfSchema(querySchemaOf(operation), "in"),
        // An empty list of fields is kept, so that a first required one is noticed.
        body: operation.requestBody && { ".": "", ...fieldsOfSchema(jsonSchemaOf(operation.requestBody), "in") },
        answer: fieldsOfSchema(jsonSchemaOf(success), "out"),
      };
    }
  }
  const error = components.responses[paths["/v1/me"].get.responses.default.$ref.split("/").at(-1)];
  return {
    ...found,
    "any error": fieldsOfSchema(jsonSchemaOf(error), "out"),
    "a sender's methods": await senderMethods(relay),
  };
}

const jsonSchemaOf = ({ content }) => content?.["application/json"]?.schema ?? {};

function querySchemaOf({ parameters = [] }) {
  const query = parameters.filter((parameter) => parameter.in === "query");
  return {
    properties: Object.fromEntries(query.map(({ name, schema }) => [name, schema])),
    required: query.filter(({ required }) => required).map(({ name }) => name),
  };
}

/** Each route gets an agent of its own, since one of them deletes it. */
async function whoGetsIn(relay, method, path) {
  const agent = await relay.newAgent();
  const consume = (await agent.client.createToken({ scope: "consume" })).token;
  const url = relay.url + path.replace("{agent}", agent.id).replaceAll(/\{\w+\}/g, "missing");
  const admitted = [];
  for (const [name, token] of Object.entries({ anyone: "", consume, manage: agent.token, admin: relay.adminToken })) {
    const response = await fetch(url, { method, headers: token ? { authorization: `Bearer ${token}` } : {} });
    await response.arrayBuffer();
    if (![401, 403].includes(response.status)) admitted.push(name);
  }
  return admitted.join(" ");
}

async function senderMethods(relay) {
  const agent = await relay.newAgent();
  const accepted = [];
  for (const method of ["POST", "PUT", "PATCH", "DELETE"]) {
    if ((await agent.send("{}", { method }).catch(() => ({}))).received) accepted.push(method);
  }
  return accepted.join(" ");
}
