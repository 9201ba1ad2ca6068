// The dialogs that several pages share.

import type { ComponentChildren, VNode } from "preact";
import { useContext } from "preact/hooks";
import { invalid } from "../../protocol/errors";
import { wording } from "../wording";
import { Button } from "./button";
import { Copyable } from "./copy";
import { CloseContext, openDialog } from "./dialog";
import { TextField } from "./fields";
import { Form } from "./form";
import { clearToasts, dismissWarning } from "./toasts";
import type { Typed } from "./typed";

interface Destruction {
  title: string;
  consequence: string;
  action: string;
  /** For a deletion that loses much data: the name that the user must type to confirm it. */
  name?: string;
  run: () => Promise<unknown>;
  onClosed?: () => void;
}

export function confirmDestruction({ title, consequence, action, name, run, onClosed }: Destruction): void {
  const submit = async (typed: Typed): Promise<void> => {
    if (name && typed.text("name")?.toLowerCase() !== name.toLowerCase())
      throw invalid("name", `this does not say “${name}”`);
    await run();
  };
  const form = (
    <Form action={action} danger submit={submit}>
      <p>{consequence}</p>
      {name && <TextField name="name" label={`Type ${name} to confirm`} />}
    </Form>
  );
  openDialog(title, form, undefined, onClosed);
}

/** Tries a change as a dry run, and asks first if the relay warns of it. Returns false if the user draws back. */
export async function saveUnlessWarned(
  question: Pick<Destruction, "title" | "action">,
  save: (dryRun: boolean) => Promise<{ warning?: string | null }>,
): Promise<boolean> {
  const { warning } = await save(true);
  if (!warning) return save(false).then(() => true);
  return new Promise((resolve) => {
    let isSaved = false;
    const run = async (): Promise<void> => {
      await save(false);
      dismissWarning(warning);
      isSaved = true;
    };
    confirmDestruction({ ...question, consequence: wording.fromRelay(warning), run, onClosed: () => resolve(isSaved) });
  });
}

/** Shows labelled values, such as secrets, that the relay will not return again. Only Done closes it. */
export function showOnce(title: string, values: Record<string, string>, note?: ComponentChildren): void {
  openDialog(title, <ShownOnce values={values} note={note} />, "held", clearToasts);
}

function ShownOnce({ values, note }: { values: Record<string, string>; note: ComponentChildren }): VNode {
  return (
    <div class="form">
      {Object.entries(values).map(([name, text]) => (
        <div class="field" key={name}>
          <span class="label">{name}</span>
          <Copyable text={text} name={name === "URL" ? name : name.toLowerCase()} />
        </div>
      ))}
      <p>Copy it now: it is shown only once.</p>
      {note}
      <footer>
        <Button label="Done" look="primary" onClick={useContext(CloseContext) as () => void} />
      </footer>
    </div>
  );
}
