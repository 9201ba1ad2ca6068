import { callDirectory } from "../contract/stubs";
import { PUBLISHED } from "../protocol/limits";
import { type ApiHandler, inMailbox } from "./context";

/** The defaults are read afresh. While the directory is away the call fails, since an endpoint without them would stay so. */
export const createConsumer: ApiHandler<"createConsumer"> = async (call, input) => {
  const webhooks = input.filter?.webhooks ?? [];
  const takesOnlyPublished = webhooks.length > 0 && webhooks.every((id) => id === PUBLISHED);
  const isOfPublished = input.url && (call.caller?.scope === "portal" || input.portal || takesOnlyPublished);
  const defaults = isOfPublished && { defaults: await callDirectory(call.env, (one) => one.endpointDefaults()) };
  return inMailbox(call, "createConsumer", { ...input, ...defaults });
};
