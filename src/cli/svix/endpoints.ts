import { paginate } from "../../client/paginate";
import { check } from "../../protocol/check";
import { OPERATIONS } from "../../protocol/operations";
import type { Consumer, ConsumerSettings } from "../../protocol/schemas/consumers";
import type { EndpointDetails, SvixEndpoint } from "./api";
import { type Import, type Outcome, type Tell, tellLeftOut } from "./report";

/** What a receiver of Svix's relies on, whatever the relay's defaults are. */
const AS_SVIX: ConsumerSettings = {
  portal: true,
  signing: "svix",
  envelope: false,
  idFrom: "sender",
  verify: false,
  transform: null,
};
const FROM_SVIX = /^ep_[a-z0-9]{27}$/;

/** `agentExists` is false in the dry run of a new agent. */
export async function copyEndpoints(run: Import, app: string, agent: string, agentExists: boolean): Promise<void> {
  const existing = new Map<string, Consumer>();
  if (agentExists) for await (const one of paginate(run.client.listConsumers, { agent })) existing.set(one.id, one);
  for (const endpoint of await run.svix.endpoints(app)) {
    const id = endpoint.id.toLowerCase();
    const before = existing.get(id);
    existing.delete(id);
    await run.report.on("endpoint", `${agent}/${id}`, async (tell): Promise<Outcome> => {
      const settings = settingsOf(endpoint, await run.svix.details(app, endpoint.id), before, tell);
      const input = { agent, id, ...settings, dryRun: run.dryRun };
      if (before) return (await run.client.updateConsumer(input)).changed.length > 0 ? "updated" : "unchanged";
      if (agentExists) await run.client.createConsumer({ ...AS_SVIX, ...input });
      else check(OPERATIONS.createConsumer.input, input);
      return "created";
    });
  }
  for (const { id } of [...existing.values()].filter((one) => FROM_SVIX.test(one.id))) {
    const text = `Svix no longer has it. Delete it with: hookhold consumers delete ${id} --agent ${agent}`;
    run.report.omitted.push({ level: "note", kind: "endpoint", name: `${agent}/${id}`, text });
  }
}

function settingsOf(
  endpoint: SvixEndpoint,
  { secret, headers, sensitive, isTransformed }: EndpointDetails,
  before: Consumer | undefined,
  tell: Tell,
): ConsumerSettings {
  const { url, uid, description, metadata, channels, disabled } = endpoint;
  tellLeftOut(tell, { description, uid, metadata: Object.keys(metadata ?? {}).length });
  // With any of these missing it would get events that it did not ask for, or requests that it refuses.
  const gaps = [
    channels?.length && `It takes only the channels ${channels.join(", ")}, and there are none here. Give it a filter.`,
    isTransformed && "Its transformation is JavaScript. Write it again as a transform.",
    sensitive.length > 0 && `Svix does not give out its headers ${sensitive.join(", ")}. Set all its headers again.`,
  ].filter((gap) => typeof gap === "string");
  // Whoever has closed the gaps and enabled the endpoint must not find that undone.
  const keepsState = before && !disabled && (gaps.length > 0 || before.autoDisabledReason || before.enabled);
  for (const gap of gaps) tell(before?.enabled && !disabled ? "note" : "disabled", gap);
  const eventTypes = endpoint.eventTypes ?? endpoint.filterTypes;
  return {
    url,
    secret,
    enabled: keepsState ? undefined : !disabled && gaps.length === 0,
    headers: before && sensitive.length > 0 ? undefined : headers,
    filter: { ...before?.filter, eventTypes: eventTypes?.length ? eventTypes : undefined },
    ratePerSecond: (endpoint.throttleRate ?? endpoint.rateLimit) || null,
  };
}
