import type { VNode } from "preact";
import { useState } from "preact/hooks";
import type { Provider } from "../../protocol/schemas/agents";
import { Field, VERBATIM } from "../ui/fields";

const FIRST: string[] = ["generic", "github", "stripe", "slack", "shopify", "standard-webhooks"];

interface PickerProps {
  providers: Provider[];
  chosen: Provider;
  choose: (provider: Provider) => void;
  /** Typing chooses the best match. That suits a new webhook, but would change an existing one by accident. */
  followsSearch: boolean;
}

export function ProviderPicker({ providers, chosen, choose, followsSearch }: PickerProps): VNode {
  const [leading] = useState(() => [...new Set([chosen.id, ...FIRST])]);
  const [sought, setSought] = useState("");
  const matches = matching(providers, sought, leading);
  const search = (text: string): void => {
    setSought(text);
    const [best] = matching(providers, text, leading);
    if (followsSearch && best && text.trim()) choose(best);
  };
  return (
    <div class="picker">
      <Field name="provider" label="Provider">
        {(control) => (
          <input
            {...control}
            {...VERBATIM}
            type="search"
            placeholder={`Search ${providers.length} providers`}
            onInput={(event) => search(event.currentTarget.value)}
          />
        )}
      </Field>
      <div class="providers" role="radiogroup" aria-label="Matching providers">
        {(matches.includes(chosen) ? matches : [chosen, ...matches]).map((provider) => (
          <label key={provider.id}>
            <input
              type="radio"
              name="chosen"
              value={provider.id}
              checked={provider.id === chosen.id}
              onChange={() => choose(provider)}
            />
            {provider.name}
          </label>
        ))}
        {matches.length === 0 && <p class="muted">None has that name. Search for “custom” to describe how it signs.</p>}
      </div>
    </div>
  );
}

/**
 * The matching providers: an exact name first, then names that start with the text,
 * then well-known providers, then by name.
 */
function matching(providers: Provider[], typed: string, leading: string[]): Provider[] {
  const plain = (text: string): string => text.toLowerCase().replace(/[^a-z0-9]/g, "");
  const sought = plain(typed);
  const rank = ({ id, name }: Provider): number => {
    const names = [plain(id), plain(name)];
    const closeness = names.includes(sought) ? 0 : names.some((each) => each.startsWith(sought)) ? 1 : 2;
    return closeness * 100 + (leading.includes(id) ? leading.indexOf(id) : leading.length);
  };
  return providers
    .filter(({ id, name }) => plain(id).includes(sought) || plain(name).includes(sought))
    .sort((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name));
}
