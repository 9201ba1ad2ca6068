// Dialogs stack, and each is closed only by its own content, so a slow save cannot close one that was opened later.
import { type ComponentChildren, type Context, createContext, type VNode } from "preact";
import { useContext, useId, useLayoutEffect, useRef } from "preact/hooks";
import { guardPage, route } from "../state/route";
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
  /** Whether its form has changes that closing would lose. */
  edited: { current: boolean };
}

const stack: Store<Opened[]> = new Store<Opened[]>([]);
let lastKey = 0;
const DISCARD = "Discard your changes?";

/** Closes the dialog that a component is in. It is null outside a dialog. */
export const CloseContext: Context<(() => void) | null> = createContext<(() => void) | null>(null);

/** The form of a dialog notes here whether it has been edited. It is null outside a dialog. */
export const DraftContext: Context<Opened["edited"] | null> = createContext<Opened["edited"] | null>(null);

/** Shows a dialog on top of any other. */
export function openDialog(
  title: string,
  content: ComponentChildren,
  kind?: Opened["kind"],
  onClosed?: () => void,
): void {
  if (kind !== "held" && stack.value.length === 0) clearToasts();
  const openers = [document.activeElement ?? [], stack.value.at(-1)?.openers ?? []].flat();
  stack.set([...stack.value, { key: ++lastKey, title, content, kind, openers, onClosed, edited: { current: false } }]);
}

function closeDialogs(isMeant: (dialog: Opened) => boolean): void {
  const closing = stack.value.filter(isMeant);
  if (closing.length > 0) stack.set(stack.value.filter((one) => !closing.includes(one)));
  for (const { onClosed } of closing) onClosed?.();
}

/** Returns true if closing these dialogs would lose nothing. Otherwise it asks, and calls `then` once they are discarded. */
function mayClose(dialogs: Opened[], then?: () => void): boolean {
  if (!dialogs.some(({ edited }) => edited.current)) return true;
  const discard = (): void => {
    closeDialogs((one) => dialogs.includes(one) || one.title === DISCARD);
    then?.();
  };
  closeDialogs(({ title }) => title === DISCARD);
  openDialog(DISCARD, <Discard discard={discard} />);
  return false;
}

function Discard({ discard }: { discard: () => void }): VNode {
  return (
    <div class="form">
      <p>What you have entered is not saved.</p>
      <footer>
        <Button label="Keep editing" onClick={useContext(CloseContext) as () => void} />
        <Button label="Discard" look="danger" onClick={discard} />
      </footer>
    </div>
  );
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
    let { agent } = route.value;
    const unsubscribe = route.subscribe((next) => {
      closeDialogs(({ kind }) => kind !== "held");
      if (next.agent !== agent) clearToasts();
      agent = next.agent;
    });
    // An action that goes to another page takes its messages along. The user's own move leaves them behind.
    guardPage((leave) => {
      const mayLeave = mayClose(stack.value, leave);
      if (mayLeave) clearToasts();
      return mayLeave;
    });
    return () => {
      unsubscribe();
      guardPage(undefined);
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
  const { title, content, kind, openers, edited } = dialog;
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  const isHeld = kind === "held";
  const close = (): void => closeDialogs((one) => one === dialog);
  const askToClose = (): void => {
    if (!isHeld && mayClose([dialog])) close();
  };
  const keepPage = (event: Event): void => {
    if (isHeld || edited.current) event.preventDefault();
  };
  useLayoutEffect(() => {
    element.current?.showModal();
    // Enter may still be down from the form before, so the focus starts on a button that does no harm.
    if (isHeld) element.current?.querySelector<HTMLElement>(".copyable button")?.focus();
    addEventListener("beforeunload", keepPage);
    return () => {
      removeEventListener("beforeunload", keepPage);
      queueMicrotask(() => (openers.find(({ isConnected }) => isConnected) as HTMLElement | undefined)?.focus());
    };
  }, []);
  const onKeyDown = (event: KeyboardEvent): void => {
    const clearsSearch = (event.target as Element).matches("[type=search]:not(:placeholder-shown)");
    if (event.key !== "Escape" || clearsSearch) return;
    event.preventDefault();
    // The page would take the key for its own shortcut, once the dialog has gone.
    event.stopPropagation();
    askToClose();
  };
  // A browser has other ways to close a dialog, such as a phone's Back. A page cannot always refuse those.
  const onClose = (): void => {
    if (!element.current?.isConnected) return;
    if (isHeld || edited.current) element.current.showModal();
    askToClose();
  };
  return (
    <dialog ref={element} class={kind} aria-labelledby={titleId} onKeyDown={onKeyDown} onClose={onClose}>
      <h2 id={titleId}>{title}</h2>
      {isTop && <Toasts />}
      <CloseContext.Provider value={close}>
        <DraftContext.Provider value={edited}>{content}</DraftContext.Provider>
      </CloseContext.Provider>
      {/* The close button comes last, so that the focus starts in the first field. */}
      {!isHeld && (
        <div class="dialog-close">
          <Button label="Close" icon="close" look="icon" onClick={askToClose} />
        </div>
      )}
    </dialog>
  );
}
