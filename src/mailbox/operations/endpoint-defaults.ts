// An endpoint keeps a copy of the relay's `endpointDefaults` from when it was made, and null puts a setting back to that.
// So `apply`, which sends null for all that a file leaves out, neither takes a profile away nor forces a later one.
import type { ConsumerSettings, EndpointDefaults } from "../../protocol/schemas/consumers";

/** With these values a setting is stored as unset, which must not then read as "back to the profile's". */
const PLAIN: EndpointDefaults = { signing: "", envelope: true, idFrom: "delivery", verify: true, policy: "standard" };

/** The settings that a call stands for, and the defaults to keep. `ofRelay` is given only for a new endpoint. */
export function withDefaults(
  { headerNames, ...rest }: ConsumerSettings,
  kept: EndpointDefaults | undefined,
  ofRelay: EndpointDefaults | undefined,
): { settings: ConsumerSettings; defaults: EndpointDefaults | null } {
  const given = { ...rest, headerNames: headerNames === undefined ? rest.renamedHeaders : headerNames };
  const defaults: [string, unknown][] = [];
  const filled: [string, unknown][] = [];
  for (const [name, value] of Object.entries(ofRelay ?? kept ?? {}) as [keyof EndpointDefaults, unknown][]) {
    const own = given[name];
    const declines = own === null ? ofRelay !== undefined : own !== undefined && own === PLAIN[name];
    if (declines) continue;
    defaults.push([name, value]);
    if (own === (ofRelay ? undefined : null)) filled.push([name, value]);
  }
  const { headerNames: renamedHeaders, ...settings } = { ...given, ...Object.fromEntries(filled) } as ConsumerSettings;
  return {
    settings: { ...settings, renamedHeaders },
    defaults: defaults.length > 0 ? Object.fromEntries(defaults) : null,
  };
}
