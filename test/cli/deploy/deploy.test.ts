// The real wrangler, against a stand-in for Cloudflare's API. It shows what is sent, not that Cloudflare accepts it.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, recordingServer, runCli, tempFolder } from "../../support/index.mjs";

const uploads: { bindings: any[]; migrations?: any; script: string }[] = [];

async function answer({ method, url, headers, body }) {
  const path = url.split("?")[0].replace("/accounts/account", "");
  if (method === "PUT") {
    const form = await new Response(body, { headers }).formData();
    uploads.push({
      ...JSON.parse(form.get("metadata") as string),
      script: await (form.get("worker.js") as File).text(),
    });
    return {};
  }
  if (path === "/workers/subdomain") return { subdomain: "example" };
  if (path === "/workers/scripts") return [];
  if (path === "/storage/kv/namespaces") return method === "GET" ? [] : { id: "namespace" };
  if (path.endsWith("/assets-upload-session")) return { jwt: "uploaded", buckets: [] };
  if (uploads.length === 0) return null;
  if (path.endsWith("/secrets")) return [{ name: "ADMIN_TOKEN", type: "secret_text" }];
  if (path.endsWith("/settings")) return { bindings: uploads[0].bindings };
  if (path.endsWith("/deployments")) return { deployments: [] };
  return { default_environment: { script: { tag: "tag", last_deployed_from: "wrangler" } } };
}

const api = await recordingServer(async (request, response) => {
  const result = await answer(request);
  const errors = result ? [] : [{ code: 10007, message: "This Worker does not exist." }];
  response
    .writeHead(result ? 200 : 404)
    .end(JSON.stringify({ success: Boolean(result), errors, messages: [], result }));
});
const home = tempFolder();
const env = {
  CLOUDFLARE_API_BASE_URL: api.url,
  WRANGLER_HIDE_BANNER: "true",
  WRANGLER_SEND_METRICS: "false",
  XDG_CONFIG_HOME: home,
  HOOKHOLD_CONFIG: join(home, "config.json"),
};

test("--dry-run needs no account and calls nothing", async () => {
  const run = await runCli(["deploy", "--dry-run"], { env, cwd: home });
  expect(run).toMatchObject({ code: 0, stderr: expect.stringContaining("env.MAILBOX") });
  expect(api.requests).toEqual([]);
});

test("the first deploy sets the admin token and logs in, and the next one keeps it", async () => {
  const account = { CLOUDFLARE_API_TOKEN: "token", CLOUDFLARE_ACCOUNT_ID: "account" };
  const deploy = () => runCli(["deploy", "--name", "hooks"], { env: { ...env, ...account }, cwd: home });
  const saved = () => JSON.parse(readFileSync(env.HOOKHOLD_CONFIG, "utf8"));
  const adminToken = ({ bindings }) => bindings.find(({ name }) => name === "ADMIN_TOKEN")?.text;
  const url = "https://hooks.example.workers.dev";

  const first = await deploy();
  expect(first.stdout, first.stderr).toBe(`${url}\n`);
  const token = adminToken(uploads[0]);
  expect(token).toMatch(/^[\w-]{43}$/);
  expect(first.stderr).not.toContain(token);
  expect(saved()).toEqual({ current: url, relays: { [url]: { token } } });
  expect(uploads[0].script === readFileSync(join(ROOT, "dist", "worker.js"), "utf8")).toBe(true);
  expect(uploads[0].migrations.steps[0].new_sqlite_classes).toEqual(["Mailbox", "Directory"]);

  const second = await deploy();
  expect(second.code, second.stderr).toBe(0);
  expect(adminToken(uploads[1])).toBeUndefined();
  expect(saved().relays[url]).toEqual({ token });
  expect(api.requests.filter(({ method, url }) => method === "POST" && url.endsWith("/kv/namespaces"))).toHaveLength(1);
});
