// `node server.mjs PORT REDIS_PORT`, with the webhook's secret in SECRET.
import { createApp, openQueue } from "./queue.mjs";

const [port, redisPort] = process.argv.slice(2).map(Number);
createApp(openQueue(redisPort), process.env.SECRET).listen(port, "127.0.0.1", () => console.log("Listening"));
