import type { ConnectionOptions } from "../../client/connection";

export type Network = Required<Pick<ConnectionOptions, "fetch">> &
  Pick<ConnectionOptions, "openSocket" | "binaryFrames">;

/**
 * Connects to the relay through the proxy that the environment names, if any.
 * Node's own fetch ignores those variables.
 */
export async function network(): Promise<Network> {
  const proxies = {
    httpProxy: proxy("http_proxy") ?? proxy("https_proxy"),
    httpsProxy: proxy("https_proxy") ?? proxy("http_proxy"),
    // Loopback addresses bypass the proxy, which would take them to mean its own machine.
    noProxy: [variable("no_proxy"), "localhost,127.0.0.1,[::1]"].filter(Boolean).join(","),
  };
  if (!proxies.httpProxy || variable("no_proxy") === "*") return { fetch: (url, init) => fetch(url, init) };

  const undici = await import("undici");
  const dispatcher = new undici.EnvHttpProxyAgent({ ...proxies, proxyTunnel: false });
  const tunnel = new undici.EnvHttpProxyAgent(proxies);
  return {
    fetch: (url, init) =>
      undici.fetch(url, { ...(init as object), dispatcher }) as Promise<unknown> as Promise<Response>,
    binaryFrames: true,
    openSocket: (url, protocols) => new undici.WebSocket(url, { protocols, dispatcher: tunnel }),
  };
}

function variable(name: string): string | undefined {
  return (process.env[name] || process.env[name.toUpperCase()])?.trim() || undefined;
}

function proxy(name: string): string | undefined {
  const value = variable(name);
  const url = value && !value.includes("://") ? `http://${value}` : value;
  if (url && !URL.canParse(url)) throw new Error(`${name.toUpperCase()} is not a URL such as http://proxy:3128.`);
  return url;
}
