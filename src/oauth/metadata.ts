// How a client that knows only the MCP URL finds the rest: RFC 9728 for the resource, and RFC 8414 for the server.
import { GRANT_SCOPES } from "../protocol/schemas/tokens";
import { oauthError, optional } from "./errors";

export const AUTH_METHODS = ["none", "client_secret_post", "client_secret_basic"] as const;

export function resourceOf(origin: string): string {
  return `${origin}/mcp`;
}

/** The `WWW-Authenticate` of a 401 from /mcp. */
export function challengeOf(origin: string, hadToken: boolean): string {
  const metadata = `resource_metadata="${origin}/.well-known/oauth-protected-resource/mcp"`;
  return `Bearer realm="hookhold", ${hadToken ? 'error="invalid_token", ' : ""}${metadata}, scope="consume"`;
}

export function resourceMetadata(origin: string): object {
  return {
    resource: resourceOf(origin),
    resource_name: "hookhold",
    authorization_servers: [origin],
    scopes_supported: GRANT_SCOPES,
    bearer_methods_supported: ["header"],
  };
}

export function serverMetadata(origin: string): object {
  return {
    issuer: origin,
    authorization_endpoint: `${origin}/authorize`,
    token_endpoint: `${origin}/token`,
    registration_endpoint: `${origin}/register`,
    revocation_endpoint: `${origin}/revoke`,
    scopes_supported: GRANT_SCOPES,
    response_types_supported: ["code"],
    response_modes_supported: ["query"],
    grant_types_supported: ["authorization_code", "refresh_token"],
    code_challenge_methods_supported: ["S256"],
    token_endpoint_auth_methods_supported: AUTH_METHODS,
    revocation_endpoint_auth_methods_supported: AUTH_METHODS,
    client_id_metadata_document_supported: true,
    authorization_response_iss_parameter_supported: true,
  };
}

/** Refuses a request for any resource but this relay's MCP URL. Clients of the earliest MCP versions name none. */
export function checkResource(parameters: URLSearchParams, origin: string): string {
  const resource = resourceOf(origin);
  const named = optional(parameters, "resource") ?? resource;
  const spelt = (url: string): string => (URL.canParse(url) ? new URL(url).href.replace(/\/+$/, "") : "");
  if ([resource, origin].map(spelt).includes(spelt(named))) return resource;
  throw oauthError("invalid_target", `resource: this relay gives tokens only for ${resource}.`);
}
