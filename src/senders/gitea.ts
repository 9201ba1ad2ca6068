// docs.gitea.com/api. It has no route for what a hook has sent, so there is no catching up.
import * as z from "zod";
import { SENDER_FACTS } from "../protocol/senders";
import { anything, checkEvents, hooksPath, id, repositoryOf, sorted } from "./parts";
import type { Hook, Sender } from "./types";

const OF_PULLS = ["only", "assign", "label", "milestone", "comment", "review", "review_request", "sync"];
/** In a request these names stand for several. In an answer they stand for the first alone. */
const FAMILIES: Map<string, string[]> = new Map([
  ["issues", ["issues_only", "issue_assign", "issue_label", "issue_milestone", "issue_comment"]],
  ["pull_request", OF_PULLS.map((name) => `pull_request_${name}`)],
]);
const OTHERS = "push create delete fork wiki repository release package status workflow_run workflow_job".split(" ");
const EVENTS: string[] = sorted([...OTHERS, ...[...FAMILIES.values()].flat()]);

const hook = z
  .object({
    id,
    active: z.boolean(),
    events: z.array(z.string()).nullish(),
    config: z.object({ url: z.string(), content_type: z.string() }),
    branch_filter: z.string().default(""),
    authorization_header: z.string().default(""),
  })
  .transform(({ id, active, events, config, ...kept }): Hook => {
    const exact = sorted((events ?? []).map((name) => FAMILIES.get(name)?.[0] ?? name));
    return { id, url: config.url, events: exact, isActive: active && config.content_type === "json", kept };
  });

/** Gitea takes no events to mean `push`, and ignores a name that it does not know. */
function namesOf(events: string[]): string[] {
  return events.length > 0 ? events : ["none"];
}

export const gitea: Sender = {
  ...SENDER_FACTS.gitea,
  apiPath: "/api/v1",
  tokenVariables: ["GITEA_TOKEN"],
  targetHelp: "OWNER/REPO or an organization",
  targetOf: repositoryOf,
  headers: (token) => ({ authorization: `token ${token}` }),

  defaultEvents: EVENTS,
  eventsOf(typed) {
    checkEvents("Gitea", typed, ["*", ...FAMILIES.keys(), ...EVENTS]);
    return sorted(typed.flatMap((name) => (name === "*" ? EVENTS : (FAMILIES.get(name) ?? name))));
  },

  async list(api) {
    const all: Hook[] = [];
    for (let page = 1; ; page++) {
      const path = `${hooksPath(api.source.target)}?limit=50&page=${page}`;
      const { data, headers } = await api.call("GET", path, z.array(hook));
      all.push(...data);
      if (data.length === 0 || !(all.length < Number(headers["x-total-count"]))) return all;
    }
  },

  async create(api, { url, events, secret }, like) {
    const config = { url, secret, content_type: "json" };
    const body = { ...like?.kept, type: "gitea", active: true, events: namesOf(events), config };
    return (await api.call("POST", hooksPath(api.source.target), hook, body)).data;
  },

  async update(api, { id, kept }, { url, events }) {
    const body = { ...kept, active: true, events: namesOf(events), config: { url, content_type: "json" } };
    return (await api.call("PATCH", `${hooksPath(api.source.target)}/${id}`, hook, body)).data;
  },

  remove: (api, { id }) => api.call("DELETE", `${hooksPath(api.source.target)}/${id}`, anything),

  // Gitea 1.25 answers 200 to a new secret, and keeps the old one.
  replacing: { quietEvents: [], makesSecret: false },

  test: {
    isFakePush: true,
    async send(api, { id }) {
      const { target = "" } = api.source;
      if (!target.includes("/")) return "Gitea has no test for an organization's hook.";
      const { data } = await api.call("GET", `/repos/${target}`, z.object({ empty: z.boolean() }));
      if (data.empty) return "Gitea sends no test for a repository with no commits.";
      await api.call("POST", `${hooksPath(target)}/${id}/tests`, anything);
      return undefined;
    },
  },
};
