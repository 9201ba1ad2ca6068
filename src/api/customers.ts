// A customer deals with the operator. So what the API tells a portal token has neither our commands nor our name.
import { TEST_HEADER } from "../contract/arrival";
import { withoutCommands } from "../protocol/advice";
import { RelayError } from "../protocol/errors";
import type { RouteName } from "../protocol/routes";

interface Answer {
  warning?: string | null;
  provider?: string;
  headers?: Record<string, string>;
  data?: Answer[];
}

export async function toCustomer(name: RouteName, answer: Promise<unknown>): Promise<unknown> {
  try {
    const output = await answer;
    return output instanceof Response ? output : unbranded(output as Answer, /Deliver(y|ies)$/.test(name));
  } catch (error) {
    if (error instanceof RelayError) error.message = withoutCommands(error.message);
    throw error;
  }
}

/** Only the relay's own words change. An event, and an endpoint's answer to it, stay as they were. */
function unbranded(answer: Answer, isDelivery: boolean): Answer {
  const { warning, provider, headers, data } = answer;
  const names = Object.entries(headers ?? {}).map(([name, value]) => [name === TEST_HEADER ? "x-test" : name, value]);
  return {
    ...answer,
    ...(warning && { warning: withoutCommands(warning) }),
    ...(isDelivery && provider && { provider: "published" }),
    ...(isDelivery && headers && { headers: Object.fromEntries(names) }),
    ...(Array.isArray(data) && { data: data.map((item) => unbranded(item, isDelivery)) }),
  };
}
