// A real relay behind a real nginx: with the configuration in docs/deploying.md, and with nginx's defaults.
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { request } from "node:https";
import { dirname, join } from "node:path";
import { describe, expect, test } from "vitest";
import {
  freePort,
  genericSignature,
  has,
  ROOT,
  runCli,
  selfSigned,
  start,
  startRelay,
  tempFolder,
} from "../../support/index.mjs";

// Debian keeps nginx in a folder that only root has on its PATH.
process.env.PATH += ":/usr/sbin";

const relay = await startRelay();
const documented = /```nginx\n(.*?)```/s.exec(readFileSync(join(ROOT, "docs", "deploying.md"), "utf8"))![1];

async function startNginx(site: string) {
  const [folder, port, { file, tls }] = [tempFolder(), await freePort(), selfSigned()];
  const local = site
    .replace("listen 443", `listen 127.0.0.1:${port}`)
    .replace(":8787", `:${relay.port}`)
    .replace(/\S+fullchain.pem/, file)
    .replace(/\S+privkey.pem/, join(dirname(file), "key.pem"));
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  const main = `daemon off; master_process off; pid nginx.pid; error_log stderr info; events {}
    http { access_log off; ${paths.join(" ")} ${local} }`;
  writeFileSync(join(folder, "nginx.conf"), main);
  await start("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"]).waitFor(/getrlimit/);
  const env = { HOOKHOLD_URL: `https://127.0.0.1:${port}`, NODE_EXTRA_CA_CERTS: file };
  const cli = (token: string, args: string[], input?: Buffer) =>
    runCli(args, { env: { ...env, HOOKHOLD_TOKEN: token }, input });
  return { port, ca: tls.cert, cli };
}

const problems = ({ stdout }) => JSON.parse(stdout).filter(({ status }) => status === "failed" || status === "warning");

describe.runIf(has("nginx", "-v") && has("openssl", "version"))("behind nginx", () => {
  test("the documented configuration passes doctor, and changes nothing in a sender's request", async () => {
    const { port, ca, cli } = await startNginx(documented);
    const doctor = await cli(relay.adminToken, ["doctor", "--json"]);
    expect(problems(doctor)).toEqual([]);
    expect(doctor.stdout).toMatch(/MiB, a script's User-Agent, and a WebSocket/);

    const agent = await relay.newAgent();
    const body = Buffer.alloc(25 * 1024 * 1024);
    const headers = { ...genericSignature(agent.webhook.secret, body), signed_at: "noon" };
    const path = `/hooks/${agent.id}/in/a%2Fb//c?x=%2F`;
    const sending = request({ host: "127.0.0.1", port, ca, method: "POST", path, headers }).end(body);
    expect((await once(sending, "response"))[0].resume().statusCode).toBe(200);
    const [{ id }] = (await agent.client.listDeliveries()).data;
    expect(await agent.client.getDelivery({ id })).toMatchObject({
      size: body.length,
      path: "/a%2Fb//c",
      query: "x=%2F",
      headers: { signed_at: "noon", host: `127.0.0.1:${port}` },
    });
  });

  test("with nginx's defaults, doctor and send name the body limit and the WebSocket, and store nothing", async () => {
    const { cli } = await startNginx(
      documented.replace(/^.*(client_max_body_size|proxy_set_header|_version).*$/gm, ""),
    );
    const agent = await relay.newAgent();
    const { token: consumeToken } = await agent.client.createToken({ scope: "consume" });
    const before = (await relay.client.listAgents()).data.map(({ id }) => id);
    for (const token of [relay.adminToken, agent.token, consumeToken]) {
      const doctor = await cli(token, ["doctor", "--json"]);
      expect(doctor.code).toBe(1);
      expect(problems(doctor)).toMatchObject([
        { check: "large body", status: "failed", detail: expect.stringContaining("client_max_body_size") },
        { check: "websocket", status: "failed", detail: expect.stringContaining("Upgrade") },
      ]);
    }
    const sent = await cli(agent.token, ["send", "in", "--data", "@-"], Buffer.alloc(1_500_000, "x"));
    expect(sent).toMatchObject({ code: 1, stderr: expect.stringMatching(/proxy .* client_max_body_size/) });

    expect((await agent.client.listDeliveries()).data).toEqual([]);
    expect((await agent.client.listRejections({ id: "in" })).data).toEqual([]);
    expect((await relay.client.listAgents()).data.map(({ id }) => id)).toEqual(before);
  });

  test("a rule for webhooks' URLs alone is a warning in doctor, and an explained error in send", async () => {
    // Cloudflare's answer for Browser Integrity Check, as its users report it.
    const rules = `if ($http_user_agent ~ ^Python-urllib) { return 403 "error code: 1010"; }
      location /hooks/limited/ { return 429 "error code: 1027"; }
      location / {`;
    const { cli } = await startNginx(documented.replace("location / {", () => rules));
    const agent = await relay.newAgent("limited");
    const doctor = await cli(agent.token, ["doctor", "--json"]);
    expect(doctor.code).toBe(0);
    expect(problems(doctor)).toMatchObject([
      { check: "user agent", status: "warning", detail: expect.stringContaining("Browser Integrity Check") },
    ]);
    expect((await cli(agent.token, ["send", "in"])).stderr).toMatch(/error 1027.*00:00 UTC/);
  });
});
