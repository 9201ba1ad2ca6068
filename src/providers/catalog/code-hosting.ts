import { urlEncodedForm } from "../../payload/form";
import { textOf } from "../../payload/text";
import type { Message } from "../message";
import { githubSamples } from "../samples/github";
import { gitlabSamples } from "../samples/gitlab";
import type { Piece, Provider } from "../scheme";
import { isForm } from "./forms";
import { documented, hex, tested, token } from "./parts";
import { standardSignature } from "./standard-webhooks";

/**
 * Reads `action` from the start of the body, where GitHub writes it.
 * Parsing the whole body would cost more than its HMAC.
 */
function leadingAction({ request: { headers, body } }: Message): string | undefined {
  const kind = headers["x-github-event"];
  const action = /^\{\s*"action":\s*"(\w+)"/.exec(textOf(body.subarray(0, 80)))?.[1];
  return kind && action ? `${kind}.${action}` : undefined;
}

/** Gitea signs an event's JSON, and may then wrap it in a form. Any other field of that form would be unsigned. */
function giteaTexts(message: Message): Piece[][] {
  const { body } = message.request;
  const [field, ...others] = (isForm(message) && urlEncodedForm(body)) || [];
  return field?.[0] === "payload" && others.length === 0 ? [[field[1]()], [body]] : [[body]];
}

const GITHUB_SUMMARY = `action repository.full_name sender.login comment.body comment.html_url comment.path
  comment.line review.state review.body issue.number issue.title issue.labels.name issue.body pull_request.number
  pull_request.title pull_request.html_url pull_request.state pull_request.draft pull_request.merged
  pull_request.head.sha pull_request.head.ref pull_request.head.repo.full_name pull_request.base.ref
  pull_request.user.login pull_request.body pull_request.labels.name pull_request.changed_files ref before after
  head_commit.message workflow_run.conclusion workflow_run.head_sha workflow_run.head_branch workflow_run.html_url
  check_run.conclusion check_run.head_sha release.tag_name`;

export const codeHosting: Provider[] = [
  {
    id: "github",
    name: "GitHub",
    ...tested("octokit/webhooks.js"),
    secretFrom: "owner",
    signature: hex("x-hub-signature-256", "sha256="),
    eventId: "{header:x-github-delivery}",
    eventType: ["{header:x-github-event}.{field:action}", "{header:x-github-event}"],
    readType: leadingAction,
    typeHasAction: true,
    sample: { type: "ping", events: githubSamples },
    summary: GITHUB_SUMMARY,
  },
  {
    id: "gitlab",
    name: "GitLab",
    ...documented("gitlab.com/gitlab-org/gitlab/-/merge_requests/230944"),
    secretFrom: "owner",
    secretHelp: "The secret token, of your choice; or the signing token, which starts with whsec_.",
    signature: [token("header:x-gitlab-token"), { ...standardSignature("webhook"), forSecret: "whsec_" }],
    eventId: ["{header:idempotency-key}", "{header:webhook-id}"],
    eventType: "{header:x-gitlab-event}",
    sample: { type: "Push Hook", events: gitlabSamples },
    summary: `object_kind project.path_with_namespace user.username object_attributes.action object_attributes.iid
      object_attributes.title object_attributes.note object_attributes.status object_attributes.url
      object_attributes.source_branch object_attributes.target_branch object_attributes.last_commit.id
      object_attributes.description labels.title ref before after commits.title`,
  },
  {
    id: "bitbucket",
    name: "Bitbucket",
    ...documented("support.atlassian.com/bitbucket-cloud/docs/manage-webhooks/"),
    secretFrom: "owner",
    signature: hex("x-hub-signature", "sha256="),
    eventId: "{header:x-request-uuid}",
    eventType: "{header:x-event-key}",
    sample: { type: "repo:push" },
    summary: `repository.full_name actor.display_name comment.content.raw pullrequest.id pullrequest.title
      pullrequest.state pullrequest.source.commit.hash pullrequest.source.branch.name
      pullrequest.destination.branch.name pullrequest.description push.changes.new.name push.changes.new.target.hash`,
  },
  {
    id: "gitea",
    name: "Gitea (Forgejo)",
    aliases: ["forgejo"],
    ...documented("go-gitea/gitea/blob/main/services/webhook/deliver.go"),
    secretFrom: "owner",
    signature: { ...hex("x-gitea-signature"), signed: "{body}", texts: giteaTexts },
    eventId: "{header:x-gitea-delivery}",
    eventType: ["{header:x-gitea-event}.{field:action}", "{header:x-gitea-event}"],
    typeHasAction: true,
    sample: { type: "push" },
    summary: GITHUB_SUMMARY,
  },
  {
    id: "huggingface",
    name: "Hugging Face",
    ...documented("huggingface.co/docs/hub/webhooks"),
    secretFrom: "owner",
    signature: token("header:x-webhook-secret", "query:secret"),
    eventType: "{field:event.scope}.{field:event.action}",
    sample: { type: "repo.update" },
  },
  {
    id: "cursor",
    name: "Cursor",
    ...documented("cursor.com/docs/cloud-agent/api/webhooks"),
    secretFrom: "owner",
    signature: hex("x-webhook-signature", "sha256="),
    eventId: "{header:x-webhook-id}",
    eventType: "{header:x-webhook-event}",
  },
];
