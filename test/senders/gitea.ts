// A real Gitea on loopback, with one user who has a token for everything.
import { spawnSync } from "node:child_process";
import { chownSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { freePort, start, tempFolder, until } from "../support/index.mjs";

const NOBODY = 65534;

export async function startGitea() {
  const [home, port] = [tempFolder(), await freePort()];
  const url = `http://127.0.0.1:${port}`;
  const config = join(home, "app.ini");
  // Gitea refuses to run as root.
  const user = process.getuid?.() === 0 ? { uid: NOBODY, gid: NOBODY } : {};
  writeFileSync(
    config,
    `WORK_PATH = ${home}
[server]
HTTP_ADDR = 127.0.0.1
HTTP_PORT = ${port}
ROOT_URL = ${url}/
OFFLINE_MODE = true
DISABLE_SSH = true
[database]
DB_TYPE = sqlite3
SQLITE_JOURNAL_MODE = WAL
[security]
INSTALL_LOCK = true
[webhook]
ALLOWED_HOST_LIST = loopback
[cron.update_checker]
ENABLED = false
[actions]
ENABLED = false
[log]
LEVEL = Error
`,
  );
  if (user.uid) for (const path of [home, config]) chownSync(path, NOBODY, NOBODY);
  const env = { HOME: home, TMPDIR: home, ...(user.uid && { USER: "nobody" }) };
  const run = (words: string) => {
    const options = { ...user, cwd: home, env: { PATH: process.env.PATH, USER: process.env.USER, ...env } };
    const { status, stdout, stderr } = spawnSync("gitea", ["-c", config, ...words.split(" ")], options);
    if (status !== 0) throw new Error(`gitea ${words}: ${stdout}${stderr}`);
    return String(stdout);
  };
  run("migrate");
  const made = run(
    "admin user create --username octo --random-password --email octo@example.com --must-change-password=false --access-token",
  );
  const token = /created\.* (\w{40})/.exec(made)![1];
  const server = start("gitea", ["-c", config, "web"], { ...user, cwd: home, env });
  await until(async () => {
    if (server.code !== undefined) throw new Error(`Gitea ended: ${server.stdout}${server.stderr}`);
    return (await fetch(`${url}/api/healthz`).catch(() => null))?.ok;
  });

  const api = async (method: string, path: string, body?: object) => {
    const headers = { authorization: `token ${token}`, "content-type": "application/json" };
    const response = await fetch(`${url}/api/v1${path}`, { method, headers, body: JSON.stringify(body) });
    if (!response.ok) throw new Error(`${method} ${path}: ${response.status} ${await response.text()}`);
    return response.status === 204 ? null : response.json();
  };
  return { url, token, api };
}
