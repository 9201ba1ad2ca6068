import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { open, press, region, relay, sees, visit } from "../support";

const agent = await relay.newAgent();
const MARKUP = '<img src="/planted" onerror="document.title=1"><script>document.title=1</script>';
const pageSize = (page) => page.evaluate(() => document.body.innerHTML.length);

async function show(page, body, headers = {}) {
  const { deliveryId } = await agent.send(body, { headers });
  await visit(page, `${agent.id}/deliveries/${deliveryId}`);
  await sees(region(page, "Delivery"), deliveryId);
  return region(page, "Body");
}

async function downloaded(page) {
  const [download] = await Promise.all([page.waitForEvent("download"), press(page, "Download the body")]);
  return { name: download.suggestedFilename(), bytes: readFileSync(await download.path()) };
}

test("JSON is a tree with every digit, a form is a table, and binary is a download", async () => {
  const page = await open(agent.token, `${agent.id}/deliveries`);
  const json = '\uFEFF{"id": 9223372036854775807, "price": 1.10, "2": {"name": "caf\\u00e9"}}';
  let body = await show(page, gzipSync(json), { "content-encoding": "gzip" });
  await sees(body, "café");
  expect(await body.locator(".json").textContent()).toBe('{id: 9223372036854775807price: 1.102: {name: "café"}}');

  body = await show(page, "text=a+b%26c&text=2&payload=%7B%22n%22%3A1%7D", {
    "content-type": "application/x-www-form-urlencoded",
  });
  await sees(body, "a b&c");
  expect(await body.locator("th, td").allTextContents()).toEqual(["text", "a b&c", "text", "2", "payload", "{n: 1}"]);

  await sees(
    await show(page, Buffer.from("Señor", "latin1"), { "content-type": "text/plain; charset=ISO-8859-1" }),
    "Señor",
  );
  const upload =
    '--b\r\nContent-Disposition: form-data; name="f"; filename="../q1 report.pdf"\r\n\r\n%PDF\r\n--b--\r\n';
  body = await show(page, upload, { "content-type": "multipart/form-data; boundary=b" });
  const [file] = await Promise.all([
    page.waitForEvent("download"),
    body.getByRole("button", { name: /report/ }).click(),
  ]);
  expect(file.suggestedFilename()).toBe("q1 report.pdf");

  const bytes = Buffer.from([0x89, 0x50, 0x4e, 0x47, 0, 255]);
  await sees(await show(page, bytes), "89 50 4e 47 00 ff");
  expect(await downloaded(page)).toEqual({ name: expect.stringMatching(/\.bin$/), bytes });
});

test("a sender's markup stays text, and its download is no page", async () => {
  const page = await open(agent.token, `${agent.id}/deliveries`);
  const { deliveryId } = await agent.client.publish({ type: MARKUP, data: { [MARKUP]: "\u202egnp.exe" } });
  await visit(page, `${agent.id}/deliveries/${deliveryId}`);
  await page.getByRole("heading", { name: MARKUP }).waitFor();
  await sees(region(page, "Body"), `${MARKUP}: "\\u202egnp.exe"`);

  await sees(await show(page, MARKUP, { "content-type": "text/html", "x-note": MARKUP }), MARKUP);
  await sees(region(page, "Headers"), MARKUP);
  expect(await page.locator("main :is(img, script)").count()).toBe(0);
  expect(await downloaded(page)).toEqual({ name: expect.stringMatching(/\.txt$/), bytes: Buffer.from(MARKUP) });
});

test("a 25 MiB body and a deeply nested one put little in the page", async () => {
  const page = await open(agent.token, `${agent.id}/deliveries`);
  const body = await show(page, `[${"7,".repeat(13_107_198)}77]`.padEnd(25 * 1024 * 1024));
  await press(body, "Show the body");
  await press(body, "Show more");
  await sees(body, "199: 7");
  expect(await pageSize(page)).toBeLessThan(100_000);
  await press(body, "Show raw");
  await sees(body, "26,182,400 more characters");
  expect(await pageSize(page)).toBeLessThan(100_000);

  await show(page, "[".repeat(200_000) + "]".repeat(200_000));
  await body.getByRole("button", { expanded: false }).click();
  await body.getByRole("button", { expanded: true }).nth(1).waitFor();
  expect(await pageSize(page)).toBeLessThan(100_000);
});
