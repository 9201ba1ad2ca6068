import type { ComponentChildren, VNode } from "preact";
import { safeLine } from "../../client/safe-text";
import { size } from "../format";
import { Button } from "../ui/button";
import { download } from "./content";
import { jsonContainer } from "./json-outline";
import { JsonTree } from "./json-tree";
import { Pairs } from "./pairs";

/**
 * The most fields shown as JSON trees.
 * GitHub and Slack wrap JSON in a field, but a thousand trees would freeze the tab.
 */
const MAX_TREES = 3;

/** A sender chose the name, so its folders and any characters that could disguise its ending are left out. */
function fileName({ name }: File): string {
  return name
    .replace(/^.*[/\\]/s, "")
    .replace(/\p{C}/gu, "")
    .slice(-200);
}

export function FormTable({ id, form }: { id: string; form: [string, FormDataEntryValue][] }): VNode {
  let trees = 0;
  const view = (value: FormDataEntryValue, index: number): ComponentChildren => {
    if (typeof value !== "string") {
      const label = `${safeLine(value.name.slice(0, 40))} (${size(value.size)})`;
      return (
        <Button
          label={label}
          icon="download"
          onClick={() => download(value, fileName(value) || `${id}-${index}.bin`)}
        />
      );
    }
    const json = /^\s*[[{]/.test(value) && trees++ < MAX_TREES ? jsonContainer(value) : null;
    return json ? <JsonTree text={json} /> : value;
  };
  return <Pairs pairs={form.map(([name, value], index) => [name, view(value, index)])} />;
}
