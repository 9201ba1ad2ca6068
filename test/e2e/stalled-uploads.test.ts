// The read deadline runs on the real clock, so this test has a file of its own, which runs beside the others.
import { connect } from "node:net";
import { text } from "node:stream/consumers";
import { expect, it } from "vitest";
import { startRelay } from "../support/index.mjs";

it("an upload that stalls is answered and closed, and other senders go on meanwhile (long)", async () => {
  const relay = await startRelay();
  const { client, webhook, send } = await relay.newAgent();
  const stall = ([header, start]) => {
    const socket = connect(relay.port, "127.0.0.1");
    socket.write(`POST ${new URL(webhook.url).pathname} HTTP/1.1\r\nhost: relay\r\n${header}\r\n\r\n${start}`);
    return text(socket);
  };
  const answers = [
    ["content-length: 1000", "a"],
    ["content-length: 1000000", "a".repeat(500_000)],
    ["transfer-encoding: chunked", "10\r\na"],
  ].map(stall);
  await send("{}");
  const refused = expect.stringMatching(/^HTTP\/1.1 502 .*"body_too_slow"/s);
  expect(await Promise.all(answers)).toEqual([refused, refused, refused]);
  expect((await client.getAgent()).pending).toBe(1);
});
