// The frames and close codes, as real sockets to a running relay meet them.
import WebSocket from "ws";
import { until } from "../../support/index.mjs";
import { fieldsOfValue } from "./fields.mjs";

export async function sockets(relay) {
  const agent = await relay.newAgent();
  const [watcher, listener] = [await open(agent, "watch"), await open(agent, "connect")];
  await agent.send("{}");
  const [{ receipt }] = (await listener.next("events")).events;
  await listener.say({ type: "ack", receipts: [receipt] });
  await watcher.next("statuses");
  const sent = await agentFrames(relay, listener);
  listener.socket.send("ping");
  const { type: ping } = await listener.next("pong");
  for (const { socket } of [watcher, listener]) socket.terminate();
  return {
    subprotocol: listener.socket.protocol,
    "connect sends": framesByType(listener.frames),
    "connect takes": { ...sent, ping },
    "watch sends": framesByType(watcher.frames),
    "close codes": await closeCodes(relay),
  };
}

async function open({ url, id, token }, route) {
  const address = `${url.replace("http", "ws")}/v1/agents/${id}/${route}`;
  // Local workerd may keep the connection long after its close frame.
  const socket = new WebSocket(address, ["hookhold.v1", `bearer.${token}`], { closeTimeout: 200 });
  const frames = [];
  socket.on("message", (data) => frames.push(String(data) === "pong" ? { type: "pong" } : JSON.parse(data)));
  const peer = {
    socket,
    frames,
    closed: new Promise((resolve) => socket.on("close", (code) => resolve(String(code)))),
    next: (type) => until(() => frames.find((frame) => frame.type === type)),
    /** Returns true when the relay took the frame. An empty ack follows it, as `working` gets no answer. */
    async say(frame) {
      const from = frames.length;
      socket.send(JSON.stringify(frame));
      socket.send(JSON.stringify({ type: "ack", receipts: [] }));
      const answers = () => frames.slice(from).filter(({ type }) => type === "settled" || type === "error");
      const refused = () => answers()[0].type === "error";
      await until(() => answers().length === 2 || (answers().length === 1 && frame.type === "working" && !refused()));
      return !refused();
    },
  };
  await peer.next("ready");
  return peer;
}

function framesByType(frames) {
  const byType = {};
  for (const { type, ...rest } of frames) if (type !== "pong") byType[type] = fieldsOfValue(rest, ".", byType[type]);
  return byType;
}

/** A frame has the fields of the route of its name. The relay knows a field if it refuses a wrong value for it. */
async function agentFrames(relay, listener) {
  const { paths } = await (await fetch(`${relay.url}/openapi.json`)).json();
  const frames = {};
  for (const type of ["ack", "nack", "working"]) {
    const { schema } =
      paths[`/v1/agents/{agent}/consumers/{consumer}/${type}`].post.requestBody.content["application/json"];
    const least = { type, receipts: [] };
    if (!(await listener.say(least))) continue;
    const known = [];
    for (const name of Object.keys(schema.properties).filter((one) => one !== "type")) {
      if (await listener.say({ ...least, [name]: [[]] })) continue;
      known.push((await listener.say({ ...least, [name]: undefined })) ? name : `${name}!`);
    }
    frames[type] = known.join(" ");
  }
  return frames;
}

async function closeCodes(relay) {
  async function after(cause) {
    const agent = await relay.newAgent();
    const { id, token } = await agent.client.createToken({});
    const peer = await open({ ...agent, token }, "connect?session=one");
    await cause(agent, id);
    return peer.closed;
  }
  return {
    "token revoked": await after(({ client }, id) => client.deleteToken({ id })),
    "agent deleted": await after(({ client }) => client.deleteAgent()),
    "consumer deleted": await after(({ client }) => client.deleteConsumer({ id: "default" })),
    "silent past a deadline": await after(async ({ client, send }) => {
      await client.updateConsumer({ id: "default", policy: { timeoutMs: 50 } });
      await send("{}");
    }),
    "replaced by its session": await after(async (agent) =>
      (await open(agent, "connect?session=one")).socket.terminate(),
    ),
    "agent stops in good order": (await countsNoDrop(relay, 4000)) ? "4000" : "",
  };
}

/** After three counted drops an event is sent alone, so two events that still come together had none counted. */
async function countsNoDrop(relay, code) {
  const agent = await relay.newAgent();
  for (const body of ["1", "2"]) await agent.send(body);
  let events;
  for (let connections = 0; connections < 4; connections++) {
    const peer = await open(agent, "connect");
    ({ events } = await peer.next("events"));
    peer.socket.close(code);
    await peer.closed;
  }
  return events.length === 2;
}
