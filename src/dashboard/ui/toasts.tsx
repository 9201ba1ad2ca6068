import type { VNode } from "preact";
import { Store, useStore } from "../state/store";
import { wording } from "../wording";
import { Icon } from "./icon";

interface Toast {
  text: string;
  tone: "good" | "warn" | "bad";
  link?: { label: string; href: string };
  /** For a warning: the id of what it is about, or "" for the agent. */
  subject?: string;
}

const SHOWN_MS = 7000;
const MOST_WARNINGS = 3;
/** How the latest action ended, and then the warnings. */
const shown: Store<Toast[]> = new Store<Toast[]>([]);

/** Says how an action ended. A failure stays until it is closed, or the user leaves the page. */
export function toast(text: string, { failed, link }: { failed?: boolean; link?: Toast["link"] } = {}): void {
  const next: Toast = { text, tone: failed ? "bad" : "good", link };
  shown.set([next, ...shown.value.filter(({ tone }) => tone === "warn")]);
  if (!failed) setTimeout(() => dismiss((one) => one === next), SHOWN_MS);
}

/** Shows a warning of the relay until it is closed, its subject is acted on again, or the user leaves the page. */
export function showWarning(warning: string, subject: string = ""): void {
  dismissWarning(warning);
  const older = shown.value.filter(({ tone }) => tone === "warn").slice(0, 1 - MOST_WARNINGS);
  const next: Toast = { text: wording.fromRelay(warning), tone: "warn", subject };
  shown.set([...shown.value.filter((one) => !older.includes(one)), next]);
}

export function dismissWarning(warning: string): void {
  dismiss(({ text }) => text === wording.fromRelay(warning));
}

export function dismissWarningsAbout(subject: string = ""): void {
  dismiss((one) => one.subject === subject);
}

export function clearToasts(): void {
  shown.set([]);
}

function dismiss(isMeant: (toast: Toast) => boolean): void {
  shown.set(shown.value.filter((one) => !isMeant(one)));
}

export function Toasts(): VNode {
  return (
    <div class="toasts" role="status">
      {useStore(shown).map((one) => {
        const close = (): void => dismiss((other) => other === one);
        return (
          <div key={one.text} class={`toast ${one.tone}`}>
            <Icon name={one.tone === "good" ? "check" : "alert"} />
            <span>{one.text} </span>
            {one.link && (
              <a href={one.link.href} onClick={close}>
                {one.link.label}
              </a>
            )}
            <button type="button" class="button quiet square" aria-label="Dismiss" onClick={close}>
              <Icon name="close" />
            </button>
          </div>
        );
      })}
    </div>
  );
}
