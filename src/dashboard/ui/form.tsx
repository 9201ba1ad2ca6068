import { type ComponentChildren, type Context, createContext, type TargetedSubmitEvent, type VNode } from "preact";
import { useContext, useLayoutEffect, useRef, useState } from "preact/hooks";
import { withoutRawLimit } from "../../protocol/wording";
import { messageOf } from "../format";
import { refreshNow } from "../state/pulse";
import { Button } from "./button";
import { CloseContext, DraftContext } from "./dialog";
import { Notice } from "./notice";
import { Typed } from "./typed";

export interface Problem {
  /** Null when the problem belongs to no field of the form. */
  field: string | null;
  message: string;
}

export const ProblemContext: Context<Problem | null> = createContext<Problem | null>(null);

/** Whether the user has changed the form since it opened or was last saved. */
export const EditedContext: Context<{ current: boolean }> = createContext<{ current: boolean }>({ current: false });

interface FormProps {
  /** The label of the submit button. */
  action: string;
  /** The label of a second submit button. `typed.checked(OTHER_ACTION)` tells whether that one was pressed. */
  otherAction?: string;
  /** `before` is the form as it was before the user changed it. A result of false keeps the form open, and as it is. */
  submit: (typed: Typed, before: Typed) => Promise<unknown>;
  danger?: boolean;
  disabled?: boolean;
  /** Shows the values to a token that may not change them. */
  readOnly?: boolean;
  /** Enter in a field does not submit. In a search it never does. */
  onlyByButton?: boolean;
  /** Its dialog stays after it has been submitted. */
  staysOpen?: boolean;
  children: ComponentChildren;
}

export const OTHER_ACTION = "otherAction";

/**
 * Name each field as the API does, so that the API's errors appear beside it.
 * Fields keep their text after an error. In a dialog, the form closes the dialog once it has been submitted.
 */
export function Form(props: FormProps): VNode {
  const { action, otherAction, submit, danger, disabled, readOnly, onlyByButton, staysOpen, children } = props;
  const [problem, setProblem] = useState<Problem | null>(null);
  const [busy, setBusy] = useState(false);
  const close = useContext(CloseContext);
  const element = useRef<HTMLFormElement>(null);
  const ownEdited = useRef(false);
  const edited = useContext(DraftContext) ?? ownEdited;
  const before = useRef(new FormData());
  useLayoutEffect(() => {
    if (element.current && !edited.current) before.current = new FormData(element.current);
  });
  const noteEdit = (event: Event): void => {
    const field = event.target as HTMLInputElement;
    // A search only narrows what there is to choose from.
    if (!field.matches("[type=search], [name=q]")) edited.current = true;
    if (problem?.field === field.name) setProblem(null);
  };

  const onSubmit = async (event: TargetedSubmitEvent<HTMLFormElement>): Promise<void> => {
    event.preventDefault();
    if (busy) return;
    const form = event.currentTarget;
    const data = new FormData(form, event.submitter);
    setBusy(true);
    setProblem(null);
    try {
      if ((await submit(new Typed(data), new Typed(before.current))) !== false) {
        edited.current = false;
        if (!staysOpen) close?.();
      }
      refreshNow();
    } catch (error) {
      const found = problemOf(error, [...data.keys()]);
      setProblem(found);
      if (found.field) reveal(form.querySelector(`[name="${found.field}"]`));
    }
    setBusy(false);
  };

  const onKeyDown = (event: KeyboardEvent): void => {
    const mustNotSubmit = (event.target as Element).matches(onlyByButton ? ":not(button)" : "[type=search]");
    if (event.key === "Enter" && mustNotSubmit) event.preventDefault();
  };
  if (readOnly) {
    return (
      <fieldset class="form" disabled>
        {children}
      </fieldset>
    );
  }
  return (
    <form ref={element} class="form" noValidate onInputCapture={noteEdit} onKeyDown={onKeyDown} onSubmit={onSubmit}>
      <EditedContext.Provider value={edited}>
        <ProblemContext.Provider value={problem}>{children}</ProblemContext.Provider>
      </EditedContext.Provider>
      <footer>
        {problem && !problem.field && <Notice tone="bad">{problem.message}</Notice>}
        {close && <Button label="Cancel" onClick={close} />}
        <button type="submit" class={`button primary ${danger ? "danger" : ""}`} aria-busy={busy} disabled={disabled}>
          {action}
        </button>
        {otherAction && (
          <button type="submit" name={OTHER_ACTION} class="button" aria-busy={busy}>
            {otherAction}
          </button>
        )}
      </footer>
    </form>
  );
}

/**
 * Matches an API error, worded "field: what is wrong", to a form field.
 * The error may name a child or a parent of that field.
 */
export function problemOf(error: unknown, fields: string[]): Problem {
  const message = withoutRawLimit(messageOf(error));
  const [, path, rest = ""] = /^(\w[^:]*): (.*)$/s.exec(message) ?? [];
  const field =
    fields.find((name) => path === name) ??
    fields.findLast((name) => path?.startsWith(`${name}.`)) ??
    fields.find((name) => name.startsWith(`${path}.`));
  if (!field || !path) return { field: null, message };
  const inner = path.slice(field.length + 1).replace(/^\d+$/, (index) => `entry ${Number(index) + 1}`);
  const text = /^(is|may|holds|must) /.test(rest) ? `${inner || "this"} ${rest}` : inner ? `${inner}: ${rest}` : rest;
  return { field, message: text.charAt(0).toUpperCase() + text.slice(1) + (text.endsWith(".") ? "" : ".") };
}

function reveal(control: HTMLElement | null): void {
  control?.closest("details")?.setAttribute("open", "");
  control?.focus();
}
