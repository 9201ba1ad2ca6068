// Dialogs stack, and each is closed only by its own content, so a slow save cannot close one that was opened later.
import { type ComponentChildren, type Context, createContext, type VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { route } from "../state/route";
import { Store, useStore } from "../state/store";
import { Button } from "./button";
import { clearToasts, Toasts } from "./toasts";

interface Opened {
  key: number;
  title: string;
  content: ComponentChildren;
  /** A `held` dialog shows what cannot be shown again. Escape, Back and navigating leave it open. */
  kind?: "wide" | "held";
  /** Where the focus goes back to: the first of these that is still in the page. */
  openers: Element[];
  onClosed?: () => void;
}

const stack: Store<Opened[]> = new Store<Opened[]>([]);
let lastKey = 0;

/** Closes the dialog that a component is in. It is null outside a dialog. */
export const CloseContext: Context<(() => void) | null> = createContext<(() => void) | null>(null);

/** Shows a dialog on top of any other. */
export function openDialog(
  title: string,
  content: ComponentChildren,
  kind?: Opened["kind"],
  onClosed?: () => void,
): void {
  if (kind !== "held" && stack.value.length === 0) clearToasts();
  const openers = [document.activeElement ?? [], stack.value.at(-1)?.openers ?? []].flat();
  stack.set([...stack.value, { key: ++lastKey, title, content, kind, openers, onClosed }]);
}

function closeDialogs(isMeant: (dialog: Opened) => boolean): void {
  const closing = stack.value.filter(isMeant);
  if (closing.length > 0) stack.set(stack.value.filter((one) => !closing.includes(one)));
  for (const { onClosed } of closing) onClosed?.();
}

/** The open dialogs and the toasts. Only the top dialog can be used, so the toasts go there. */
export function Overlays(): VNode {
  const all = useStore(stack);
  useLayoutEffect(() => {
    const closeAll = (): void => {
      closeDialogs(() => true);
      clearToasts();
    };
    // What one sign-in opened, however late, is not for the next to see.
    closeAll();
    const unsubscribe = route.subscribe(() => closeDialogs(({ kind }) => kind !== "held"));
    return () => {
      unsubscribe();
      closeAll();
    };
  }, []);
  return (
    <>
      {all.map((dialog) => (
        <Dialog key={dialog.key} dialog={dialog} isTop={dialog === all.at(-1)} />
      ))}
      {all.length === 0 && <Toasts />}
    </>
  );
}

function Dialog({ dialog, isTop }: { dialog: Opened; isTop: boolean }): VNode {
  const { title, content, kind, openers } = dialog;
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const isHeld = kind === "held";
  const close = (): void => closeDialogs((one) => one === dialog);
  const prevent = (event: Event): void => event.preventDefault();
  useLayoutEffect(() => {
    element.current?.showModal();
    // Enter may still be down from the form before, so the focus starts on a button that does no harm.
    if (isHeld) element.current?.querySelector<HTMLElement>(".copyable button")?.focus();
    if (isHeld) addEventListener("beforeunload", prevent);
    return () => {
      removeEventListener("beforeunload", prevent);
      queueMicrotask(() => (openers.find(({ isConnected }) => isConnected) as HTMLElement | undefined)?.focus());
    };
  }, []);
  // A browser lets a page refuse Escape only once in a row, so a held dialog also opens itself again.
  const onClose = (): void => (isHeld && element.current?.isConnected ? element.current.showModal() : close());
  return (
    <dialog
      ref={element}
      class={kind}
      aria-labelledby={titleId}
      onCancel={isHeld ? prevent : undefined}
      onClose={onClose}
    >
      <h2 id={titleId}>{title}</h2>
      {isTop && <Toasts />}
      <CloseContext.Provider value={close}>{content}</CloseContext.Provider>
      {/* The close button comes last, so that the focus starts in the first field. */}
      {!isHeld && (
        <div class="dialog-close">
          <Button label="Close" icon="close" look="icon" onClick={close} />
        </div>
      )}
    </dialog>
  );
}
