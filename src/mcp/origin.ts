// MCP has a server refuse the origins from which a page could reach it by DNS rebinding: by pointing its own host name at
// the server. Only a page served over plain HTTP can do that. Any other page may call with a token that it holds.

const FIXED_HOST = /^((.+\.)?localhost|[\d.]+|\[.+\])$/;

/** Returns the 403 for a request from such an origin. `publicUrl` is the address that the owner has given the relay. */
export function refuseOrigin({ headers }: Request, publicUrl: string | undefined): Response | null {
  const origin = headers.get("origin");
  if (!origin || isAllowed(origin, publicUrl)) return null;
  const message = "A page with this Origin may not call. Serve the page over HTTPS, or from localhost.";
  return Response.json({ jsonrpc: "2.0", error: { code: -32000, message } }, { status: 403 });
}

function isAllowed(origin: string, publicUrl: string | undefined): boolean {
  if (!URL.canParse(origin)) return false;
  const { protocol, hostname } = new URL(origin);
  if (protocol !== "http:" || FIXED_HOST.test(hostname)) return true;
  return !!publicUrl && new URL(publicUrl).hostname === hostname;
}
