import { expect, it } from "vitest";
import { call, newAgent } from "../support/relay";

it("/health names the build, and warns once a mailbox has turned out to be from a later release", async () => {
  const agent = await newAgent();
  expect((await call("GET", "/health")).json).toEqual(expect.not.objectContaining({ warning: expect.anything() }));
  await agent.sql("UPDATE version SET version = version + 1");
  await agent.hibernate();
  expect((await agent.send("x")).status).toBe(502);
  await expect(agent.client.getAgent()).rejects.toMatchObject({ status: 502, code: "storage_too_new" });
  expect((await call("GET", "/health")).json).toMatchObject({
    build: expect.stringMatching(/^[0-9a-f]{10}$/),
    warning: expect.stringMatching(/has storage version \d+, and this relay knows up to .* Upgrade the relay/),
  });
  await agent.sql("UPDATE version SET version = version - 1");
});
