// A loopback stand-in for the routes of Svix's API that an import reads. Its pages hold two items.
import { recordingServer } from "../support/index.mjs";

export const SVIX_TOKEN = "testsk_0123456789abcdef.eu";
const TIMES = { createdAt: "2026-01-01T00:00:00Z", updatedAt: "2026-01-01T00:00:00Z" };

/** An application has `endpoints`. An endpoint has its `key`, and may have `headers`, `sensitive` and `code`. */
export async function mockSvix(account: { applications: any[]; eventTypes: any[] }) {
  const answerTo = ({ pathname, searchParams }: URL) => {
    const page = (all) => {
      const start = Number(searchParams.get("iterator") ?? 0);
      const data = all.slice(start, start + 2).map((item) => ({ ...TIMES, ...item }));
      return { data, iterator: String(start + 2), done: start + 2 >= all.length };
    };
    const [, kind, appId, endpointId, part] =
      /^\/api\/v1\/(app|event-type)(?:\/(\w+)\/endpoint(?:\/(\w+)\/(\w+))?)?$/.exec(pathname) ?? [];
    if (kind === "event-type") {
      const types = account.eventTypes.filter(({ archived }) => !archived || searchParams.has("include_archived"));
      return page(
        types.map((one) => ({
          deprecated: false,
          ...one,
          schemas: searchParams.has("with_content") ? one.schemas : null,
        })),
      );
    }
    if (kind && !appId) return page(account.applications.map(({ endpoints, ...app }) => ({ metadata: {}, ...app })));
    const endpoints = account.applications.find(({ id }) => id === appId)?.endpoints;
    if (!endpointId) {
      const shown = endpoints?.map(({ key, headers, sensitive, code, ...rest }) => rest);
      return shown && page(shown.map((one) => ({ description: "", metadata: {}, version: 1, ...one })));
    }
    const { key, headers = {}, sensitive = [], code = null } = endpoints.find(({ id }) => id === endpointId);
    return { secret: { key }, headers: { headers, sensitive }, transformation: { code, enabled: Boolean(code) } }[part];
  };
  const server = await recordingServer(({ method, url, headers }, response) => {
    if (headers.authorization !== `Bearer ${SVIX_TOKEN}`) return 401;
    if (mock.refusals.length > 0) return mock.refusals.pop();
    const answer = method === "GET" && answerTo(new URL(url, server.url));
    if (!answer) return 404;
    response.setHeader("content-type", "application/json").end(JSON.stringify(answer));
  });
  /** `refusals` are the statuses of the next answers. */
  const mock = { url: server.url, refusals: [] as number[] };
  return mock;
}
