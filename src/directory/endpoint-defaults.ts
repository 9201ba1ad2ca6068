import { checkedSigning, checkHeaderNames } from "../contract/attempt-format";
import { problemWith } from "../payload/expression";
import { invalid, RelayError } from "../protocol/errors";
import { LIMITS } from "../protocol/limits";
import type { EndpointDefaults } from "../protocol/schemas/consumers";

const KEY = "endpointDefaults";

/** What each new endpoint of published events starts with. They are checked here, so that no customer meets a mistake in them. */
export class StoredEndpointDefaults {
  constructor(private readonly kv: SyncKvStorage) {}

  get(): EndpointDefaults {
    return this.kv.get<EndpointDefaults>(KEY) ?? {};
  }

  put(defaults: EndpointDefaults): void {
    this.kv.put(KEY, defaults);
  }

  /** The defaults after a change, in which null unsets one or all. Nothing is stored. */
  after(change: EndpointDefaults | null | undefined): EndpointDefaults {
    if (change === null) return {};
    try {
      const merged = { ...this.get(), ...change };
      const entries = Object.entries({ ...merged, signing: checkedSigning(merged.signing) });
      const defaults = Object.fromEntries(entries.filter(([, value]) => value !== null && value !== undefined));
      check(defaults);
      return defaults;
    } catch (error) {
      if (error instanceof RelayError) error.message = `${KEY}.${error.message}`;
      throw error;
    }
  }
}

function check({ headerPrefix, headerNames, signing, policy, transform }: EndpointDefaults): void {
  checkHeaderNames({ headerPrefix, renamedHeaders: headerNames, signing });
  if (signing === "original") throw invalid("signing", "a published event has no signature of its own. Name a scheme");
  if (typeof policy === "object" && (policy?.timeoutMs ?? 0) > LIMITS.endpointTimeoutMs)
    throw invalid("policy.timeoutMs", `may be at most ${LIMITS.endpointTimeoutMs} for an endpoint`);
  const problem =
    typeof transform === "object" && transform && "expr" in transform && problemWith(transform.expr, "value");
  if (problem) throw invalid("transform.expr", problem);
}
