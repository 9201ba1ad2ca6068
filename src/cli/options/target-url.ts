import { localUrl } from "../../client/local-url";
import { UsageError } from "../errors";

export function targetUrl(typed: string): URL {
  const url = localUrl(typed);
  if (url) return url;
  throw new UsageError("The target is not an HTTP URL. Write it as http://localhost:3000/webhooks.");
}
