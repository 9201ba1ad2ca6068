// The dialogs that several pages share.
import type { ComponentChildren } from "preact";
import { invalid } from "../../protocol/errors";
import { Button } from "./button";
import { Copyable } from "./copy";
import { closeDialog, openDialog } from "./dialog";
import { TextField } from "./fields";
import { Form } from "./form";
import { required, type Typed } from "./typed";

interface Destruction {
  title: string;
  consequence: string;
  action: string;
  /** For a deletion that loses much data: the name that the user must type to confirm it. */
  name?: string;
  run: () => Promise<unknown>;
}

export function confirmDestruction({ title, consequence, action, name, run }: Destruction): void {
  const submit = async (typed: Typed): Promise<void> => {
    if (name && typed.text("name")?.toLowerCase() !== name) throw invalid("name", `this does not say “${name}”`);
    await run();
    closeDialog();
  };
  openDialog(
    title,
    <Form action={action} danger submit={submit} cancel={closeDialog}>
      <p>{consequence}</p>
      {name && <TextField name="name" label={`Type ${name} to confirm`} />}
    </Form>,
  );
}

/** Shows labelled values, such as secrets, that the relay will not return again. */
export function showOnce(title: string, values: Record<string, string>, note?: ComponentChildren): void {
  openDialog(
    title,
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
        <Button label="Done" look="primary" onClick={closeDialog} />
      </footer>
    </div>,
  );
}

interface Rotation {
  title: string;
  action: string;
  secretHint: string;
  overlapHint: string;
  /** The sender makes this secret, so a random one would be of no use. */
  mustBeGiven?: boolean;
  rotate: (input: { secret?: string; overlapSeconds?: number }) => Promise<{ secret: string }>;
}

export function askToRotate({ title, action, secretHint, overlapHint, mustBeGiven, rotate }: Rotation): void {
  const submit = async (typed: Typed): Promise<void> => {
    const given = mustBeGiven ? required("secret", typed.text("secret")) : typed.text("secret");
    const { secret } = await rotate({ secret: given, overlapSeconds: typed.seconds("overlapSeconds") });
    if (given) closeDialog();
    else showOnce("The new secret", { Secret: secret });
  };
  openDialog(
    title,
    <Form action={action} submit={submit} cancel={closeDialog}>
      <TextField name="secret" label="New secret" placeholder={mustBeGiven ? "" : "Random"} hint={secretHint} />
      <TextField name="overlapSeconds" label="Keep the old secret for" initial="24h" hint={overlapHint} />
    </Form>,
  );
}
