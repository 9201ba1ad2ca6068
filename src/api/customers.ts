// A customer deals with the operator. So what the API tells a portal token has neither our commands nor our name.
import { TEST_HEADER } from "../contract/arrival";
import { withoutCommands } from "../protocol/advice";
import { RelayError } from "../protocol/errors";

interface Answer {
  warning?: string | null;
  provider?: string;
  headers?: Record<string, string>;
  data?: Answer[];
  deliveries?: Answer[];
}

export async function toCustomer(answer: Promise<unknown>): Promise<unknown> {
  try {
    const output = await answer;
    return output instanceof Response ? output : unbranded(output as Answer);
  } catch (error) {
    if (error instanceof RelayError) error.message = withoutCommands(error.message);
    throw error;
  }
}

/** Only the relay's own words change. An event, and an endpoint's answer to it, stay as they were. */
function unbranded(answer: Answer): Answer {
  const { warning, provider, headers, data, deliveries } = answer;
  const names = Object.entries(headers ?? {}).map(([name, value]) => [name === TEST_HEADER ? "x-test" : name, value]);
  return {
    ...answer,
    ...(warning && { warning: withoutCommands(warning) }),
    ...(provider === "hookhold" && { provider: "published" }),
    ...(headers && { headers: Object.fromEntries(names) }),
    ...(Array.isArray(data) && { data: data.map(unbranded) }),
    ...(Array.isArray(deliveries) && { deliveries: deliveries.map(unbranded) }),
  };
}
