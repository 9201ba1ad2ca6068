import type { ComponentChildren, VNode } from "preact";
import { useId, useLayoutEffect, useRef } from "preact/hooks";
import { route } from "../state/route";
import { Store, useStore } from "../state/store";
import { Button } from "./button";

interface Opened {
  title: string;
  content: ComponentChildren;
  wide?: "wide";
}

const opened: Store<Opened | null> = new Store<Opened | null>(null);

/** Shows one dialog, in place of any other. */
export function openDialog(title: string, content: ComponentChildren, wide?: "wide"): void {
  opened.set({ title, content, wide });
}

export function closeDialog(): void {
  opened.set(null);
}

export function Dialogs(): VNode | null {
  const current = useStore(opened);
  // A dialog belongs to one page and agent, so navigating closes it.
  useLayoutEffect(() => route.subscribe(closeDialog), []);
  return current && <Dialog key={current.title} {...current} />;
}

function Dialog({ title, content, wide }: Opened): VNode {
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    // `close()` returns the focus to the element that opened the dialog. Removing the dialog would not.
    return () => dialog?.close();
  }, []);
  return (
    <dialog
      ref={element}
      class={wide}
      aria-labelledby={titleId}
      onClose={() => opened.value?.content === content && closeDialog()}
    >
      <h2 id={titleId}>{title}</h2>
      {content}
      {/* The close button comes last, so that the focus starts in the first field. */}
      <div class="dialog-close">
        <Button label="Close" icon="close" look="icon" onClick={closeDialog} />
      </div>
    </dialog>
  );
}
