import type { ComponentChildren, VNode } from "preact";
import { useContext, useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { EditedContext, ProblemContext } from "./form";

interface Labelled {
  name: string;
  label: string;
  hint?: ComponentChildren;
}

interface Control {
  id: string;
  name: string;
  "aria-describedby": string;
  "aria-invalid": boolean;
}

export type Choices = readonly (readonly [value: string, label: string])[];

/** Attributes that stop the browser from completing or correcting ids, secrets and paths. */
export const VERBATIM = { autocomplete: "off", autocapitalize: "off", spellcheck: false } as const;

export function Field({ name, label, hint, children }: Labelled & { children: (control: Control) => VNode }): VNode {
  const id = useId();
  const problem = useContext(ProblemContext);
  const error = problem?.field === name ? problem.message : null;
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {children({ id, name, "aria-describedby": `${id}-note`, "aria-invalid": error !== null })}
      <div id={`${id}-note`} class="field-note">
        {error && (
          <p class="error" role="alert">
            {error}
          </p>
        )}
        {hint && <p class="hint">{hint}</p>}
      </div>
    </div>
  );
}

interface TextProps extends Labelled {
  initial?: string | number | null;
  placeholder?: string;
  /** When set, the field is a text area with this many rows. */
  rows?: number;
  onInput?: (text: string) => void;
}

export function TextField({ initial, placeholder, rows, onInput, ...field }: TextProps): VNode {
  const text = String(initial ?? "");
  const [defaultValue] = useState(text);
  const edited = useContext(EditedContext);
  const ref = useRef<HTMLInputElement & HTMLTextAreaElement>(null);
  const shown = useRef(text);
  // A form that stays on the page follows other people's changes, except while its user has edits to save.
  useLayoutEffect(() => {
    if (!ref.current || edited.current || shown.current === text) return;
    ref.current.value = text;
    shown.current = text;
  });
  const shared = { ...VERBATIM, ref, placeholder, defaultValue, onInput: () => onInput?.(ref.current?.value ?? "") };
  return (
    <Field {...field}>
      {(control) => (rows ? <textarea {...control} {...shared} rows={rows} /> : <input {...control} {...shared} />)}
    </Field>
  );
}

interface SelectProps extends Labelled {
  choices: Choices;
  initial: string;
  onChange?: (value: string) => void;
}

export function SelectField({ choices, initial, onChange, ...field }: SelectProps): VNode {
  const [value, setValue] = useState(initial);
  const choose = (chosen: string): void => {
    setValue(chosen);
    onChange?.(chosen);
  };
  return (
    <Field {...field}>
      {(control) => (
        <select {...control} value={value} onChange={(event) => choose(event.currentTarget.value)}>
          <Options choices={choices} including={value} />
        </select>
      )}
    </Field>
  );
}

/**
 * The options of a select.
 * `including` is added if it is not among `choices`, so that the select can show its current value.
 */
export function Options({ choices, including }: { choices: Choices; including: string }): VNode {
  const all = choices.some(([value]) => value === including) ? choices : [...choices, [including, including]];
  return (
    <>
      {all.map(([value, label]) => (
        <option key={value} value={value}>
          {label}
        </option>
      ))}
    </>
  );
}

interface CheckProps extends Labelled {
  initial?: boolean;
  /** For one of several boxes that share a name. */
  value?: string;
  onChange?: (checked: boolean) => void;
}

export function CheckField({ name, label, hint, initial, value = "on", onChange }: CheckProps): VNode {
  return (
    <label class="check">
      <input
        type="checkbox"
        name={name}
        value={value}
        defaultChecked={initial}
        onChange={(event) => onChange?.(event.currentTarget.checked)}
      />
      <span>
        {label}
        {hint && <span class="hint">{hint}</span>}
      </span>
    </label>
  );
}

/** A collapsible group for fields that most users leave alone. */
export function More({ title, open, children }: { title: string; open?: boolean; children: ComponentChildren }): VNode {
  return (
    <details class="more" open={open}>
      <summary>{title}</summary>
      <div class="form">{children}</div>
    </details>
  );
}
