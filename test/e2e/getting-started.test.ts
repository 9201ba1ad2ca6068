// Runs the commands and the handler of docs/getting-started.md, taken from the page itself.
import { createHmac } from "node:crypto";
import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { expect, test } from "vitest";
import { MAIN, ROOT, start, tempFolder } from "../support/index.mjs";

const page = readFileSync(join(ROOT, "docs", "getting-started.md"), "utf8");
const blocks = (language) =>
  [...page.matchAll(new RegExp(`^\`{3}${language}\n(.*?)\n\`{3}`, "gms"))].map(([, code]) => code);
const quoted = (pattern) => pattern.exec(page)![1];

test("the page leads to a handled event, past a handler that fails and a wrong secret", async () => {
  const [cwd, bin] = [tempFolder(), tempFolder()];
  const env = { PATH: bin + delimiter + process.env.PATH, HOOKHOLD_CONFIG: join(bin, "config.json") };
  const shell = (commands) => start("sh", ["-ec", commands], { cwd, env });
  const run = async (commands) => {
    const { code, stdout, stderr } = await shell(commands).done;
    expect(code, `${commands}\n${stderr}`).toBe(0);
    return stdout;
  };
  const [install, serve, create, send, listen, ...others] = blocks("sh");
  expect(others).toEqual([]);

  // This makes the link that the install would. test/package/fresh-clone.test.ts runs the install itself.
  expect(install).toBe("npm install -g .");
  symlinkSync(MAIN, join(bin, "hookhold"));
  await shell(`exec ${serve} --port 0`).waitFor(/hookhold listen\n/);
  const [, secret] = /^secret\s+(\S+)/im.exec(await run(create))!;
  expect(await run(send)).toContain(quoted(/shows the event as `(\w+)`\. The relay/));

  const handler = join(cwd, quoted(/Save this as `(.+?)`/));
  writeFileSync(handler, "throw new Error('a mistake');");
  expect(await run(listen)).not.toContain("delivered");
  writeFileSync(handler, blocks("js")[0]);
  await run(quoted(/`(hookhold consumers retry.*?)`/));
  const output = await run(listen);
  expect(output).toContain(quoted(/handler prints `(.+?)`/));
  expect(output).toContain(quoted(/now shows the event as `(\w+)`/));

  // The last step, with this test in GitHub's place.
  const [url] = /http\S+\/hooks\/\S+/.exec(await run(quoted(/`(hookhold webhooks show.*?)`/)))!;
  const body = JSON.stringify({ action: "opened", issue: { title: "From outside" } });
  const post = async (key) => {
    const signature = `sha256=${createHmac("sha256", key).update(body).digest("hex")}`;
    const headers = {
      "content-type": "application/json",
      "x-github-event": "issues",
      "x-hub-signature-256": signature,
    };
    return (await fetch(url, { method: "POST", headers, body })).status;
  };
  expect(await post("mistyped")).toBe(401);
  expect(await run(quoted(/`(hookhold webhooks rejections.*?)`/))).toContain("wrong_secret");
  expect(await post(secret)).toBe(200);
  expect(await run(listen)).toContain("New issue: From outside");
  await run(quoted(/`(hookhold doctor)`/));
});
