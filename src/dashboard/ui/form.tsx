import { type ComponentChildren, type Context, createContext, type TargetedSubmitEvent, type VNode } from "preact";
import { useState } from "preact/hooks";
import { messageOf } from "../format";
import { refreshNow } from "../state/pulse";
import { Button } from "./button";
import { Notice } from "./notice";
import { Typed } from "./typed";

export interface Problem {
  /** Null when the problem belongs to no field of the form. */
  field: string | null;
  message: string;
}

export const ProblemContext: Context<Problem | null> = createContext<Problem | null>(null);

interface FormProps {
  /** The label of the submit button. */
  action: string;
  submit: (typed: Typed) => Promise<unknown>;
  cancel?: () => void;
  danger?: boolean;
  disabled?: boolean;
  children: ComponentChildren;
}

/**
 * Name each field as the API does, so that the API's errors appear beside it.
 * Fields keep their text after an error.
 */
export function Form({ action, submit, cancel, danger, disabled, children }: FormProps): VNode {
  const [problem, setProblem] = useState<Problem | null>(null);
  const [busy, setBusy] = useState(false);

  const onSubmit = async (event: TargetedSubmitEvent<HTMLFormElement>): Promise<void> => {
    event.preventDefault();
    if (busy) return;
    const form = event.currentTarget;
    const data = new FormData(form);
    setBusy(true);
    setProblem(null);
    try {
      await submit(new Typed(data));
      refreshNow();
    } catch (error) {
      const found = problemOf(error, [...data.keys()]);
      setProblem(found);
      if (found.field) reveal(form.querySelector(`[name="${found.field}"]`));
    }
    setBusy(false);
  };

  return (
    <form class="form" noValidate onSubmit={onSubmit}>
      <ProblemContext.Provider value={problem}>{children}</ProblemContext.Provider>
      <footer>
        {problem && !problem.field && <Notice tone="bad">{problem.message}</Notice>}
        {cancel && <Button label="Cancel" onClick={cancel} />}
        <button type="submit" class={`button primary ${danger ? "danger" : ""}`} aria-busy={busy} disabled={disabled}>
          {action}
        </button>
      </footer>
    </form>
  );
}

/**
 * Matches an API error, worded "field: what is wrong", to a form field.
 * The error may name a child or a parent of that field.
 */
export function problemOf(error: unknown, fields: string[]): Problem {
  const message = messageOf(error);
  const [, path, rest = ""] = /^(\w[^:]*): (.*)$/s.exec(message) ?? [];
  const field =
    fields.find((name) => path === name || path?.startsWith(`${name}.`)) ??
    fields.find((name) => name.startsWith(`${path}.`));
  if (!field || !path) return { field: null, message };
  const inner = path.slice(field.length + 1).replace(/^\d+$/, (index) => `entry ${Number(index) + 1}`);
  const text = inner ? `${inner}: ${rest}` : /^(is|may|holds|must) /.test(rest) ? `This ${rest}` : rest;
  return { field, message: text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".") };
}

function reveal(control: HTMLElement | null): void {
  control?.closest("details")?.setAttribute("open", "");
  control?.focus();
}
