// What people type for a sender. Nothing here makes a request.
import { expect, it } from "vitest";
import { checkReachable } from "../../src/cli/connect/reach";
import { SENDERS } from "../../src/senders";
import { cleanSource } from "../../src/senders/source";

const { github, gitlab, gitea, stripe } = SENDERS;

it.each([
  [github, "Octo/App/", "octo/app"],
  [github, "github.com/octo/app", "octo/app"],
  [github, "HTTPS://www.GitHub.com/octo/app/pull/1?tab=files#top", "octo/app"],
  [github, "git@github.com:octo/app.git", "octo/app"],
  [github, "ssh://git@github.com/octo/app.js.git", "octo/app.js"],
  [github, "https://github.com/orgs/octo/repositories", "octo"],
  [github, "@octo", "octo"],
  [github, "App:42", "app:42"],
  [gitlab, "https://gitlab.com/octo/team/app/-/hooks", "octo/team/app"],
  [gitlab, "https://gitlab.com/groups/octo/team/-/issues", "group:octo/team"],
  [gitlab, "octo", "group:octo"],
  [gitlab, "278964", "278964"],
  [stripe, "Stripe", undefined],
])("%#: a target has one spelling", (sender, typed, target) => {
  expect(cleanSource(sender, { target: typed })).toEqual({ target });
  expect(cleanSource(sender, { target })).toEqual({ target });
});

it.each([
  [github, "https://API.github.com/", undefined],
  [github, "github.com", undefined],
  [github, "ghe.example.com", "https://ghe.example.com/api/v3"],
  [github, "https://api.octo.ghe.com", "https://api.octo.ghe.com"],
  [gitlab, "https://example.com/gitlab/", "https://example.com/gitlab/api/v4"],
  [gitea, "localhost:3000/api/v1/", "http://localhost:3000/api/v1"],
])("%#: so has an API's address", (sender, typed, apiUrl) => {
  expect(cleanSource(sender, { target: "a/b", apiUrl: typed }).apiUrl).toBe(apiUrl);
  expect(cleanSource(sender, { target: "a/b", apiUrl }).apiUrl).toBe(apiUrl);
});

it.each([
  [github, {}, "give OWNER/REPO"],
  [github, { target: "octo/../user" }, "give OWNER/REPO"],
  [github, { target: "octo/app?x=" }, "give OWNER/REPO"],
  [github, { target: "https://gitlab.com/octo/app" }, "gitlab.com is not GitHub"],
  [github, { target: "https://ghe.example.com/octo/app" }, "such as https://ghe.example.com/api/v3"],
  [github, { target: "a/b", apiUrl: "http://ghe.example.com" }, "must use HTTPS"],
  [github, { target: "a/b", apiUrl: "https://me:key@ghe.example.com" }, "no user, password"],
  [gitea, { target: "a/b" }, "give your server's address"],
  [stripe, { target: "acct_1" }, "the key names the account"],
])("%#: a mistake is named", (sender, source, message) => {
  expect(() => cleanSource(sender, source)).toThrow(message);
});

it("a relay that the sender cannot reach is refused, with the next step", () => {
  const check = (apiUrl, relay) => () => checkReachable(github, { apiUrl }, `${relay}/hooks/a/b`);
  for (const relay of ["http://127.0.0.1:8787", "http://192.168.1.5", "https://relay.local"])
    expect(check(undefined, relay)).toThrow(/GitHub cannot reach.*deploy --temporary.*--public-url/);
  expect(check("https://ghe.example.com", "http://localhost:8787")).toThrow("cannot reach");
  expect(check("https://ghe.example.com", "http://10.0.0.5")).not.toThrow();
  expect(check(undefined, "https://relay.example.com")).not.toThrow();
});

it("resends at github.com are a second apart", () => {
  expect(github.log?.pace({})).toEqual({ burst: 1, pauseMs: 1000 });
});
