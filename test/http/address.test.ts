// Only the refusal is tested: nothing here connects anywhere.
import { expect, it } from "vitest";
import { checkAddress, checkNewAddress } from "../../src/http/address";

it.each([
  ...[
    "localhost",
    "LOCALHOST.",
    "app.localhost",
    "intranet",
    "printer.local",
    "db.internal",
    "127.0.0.1",
    "127.1",
    "2130706433",
  ],
  ...[
    "0x7f.0.0.1",
    "0177.0.0.1",
    "１２７.０.０.１",
    "127。0。0。1",
    "%31%32%37.0.0.1",
    "127.0.0.1.",
    "0",
    "10.1.2.3",
    "172.31.255.255",
  ],
  ...[
    "192.168.0.1:8443",
    "169.254.1.1",
    "100.64.0.1",
    "224.0.0.1",
    "255.255.255.255",
    "[::1]",
    "[::]",
    "[0:0:0:0:0:0:0:1]",
  ],
  ...[
    "[::ffff:127.0.0.1]",
    "[::ffff:a00:1]",
    "[fe80::1]",
    "[FD00::1]",
    "[64:ff9b::7f00:1]",
    "[2002:7f00:1::]",
    "[2001::1]",
  ],
])("https://%s is not public", (host) => {
  expect(() => checkAddress("url", `https://${host}/in`, {})).toThrow(/^url: must be public.*allow-private-endpoints/);
});

it.each([
  ["http://example.com", /HTTPS/],
  ["example.com/in", /starts with https/],
  ["file:///etc/hosts", /starts with https/],
  ["https://user:pass@example.com", /user or password/],
])("%s is refused by name", (url, cause) => {
  expect(() => checkAddress("url", url, { ALLOW_PRIVATE_ENDPOINTS: "false" })).toThrow(cause);
});

it.each(["example.com", "172.32.0.1", "100.128.0.1", "[2606:4700::1]", "localhost.example.com"])(
  "https://%s is public",
  (host) => {
    expect(checkAddress("url", `HTTPS://${host.toUpperCase()}:443/In?a=1#top`, {})).toBe(`https://${host}/In?a=1`);
  },
);

it("a relay that allows private endpoints takes plain HTTP on loopback", () => {
  expect(checkAddress("url", "http://localhost:3000", { ALLOW_PRIVATE_ENDPOINTS: "TRUE" })).toBe(
    "http://localhost:3000/",
  );
});

it.each(["172.32.0.1", "2887778305", "[2606:4700::1]"])(
  "the public address %s is refused only on Cloudflare",
  (host) => {
    expect(() => checkNewAddress("url", `https://${host}/`, {})).toThrow(/IP address.*DNS name/);
    expect(checkNewAddress("url", `https://${host}/`, { PLAN: "none" })).toBe(new URL(`https://${host}/`).href);
    expect(checkNewAddress("url", "https://1.example.com/", {})).toBe("https://1.example.com/");
  },
);
