import type { VNode } from "preact";
import { useState } from "preact/hooks";
import { Button } from "./button";

const CONFIRMED_MS = 1500;

export function CopyButton({ text, label, look }: { text: string; label: string; look?: "icon" | "primary" }): VNode {
  const [copied, setCopied] = useState(false);
  const copy = async (): Promise<void> => {
    await toClipboard(text);
    setCopied(true);
    setTimeout(() => setCopied(false), CONFIRMED_MS);
  };
  return <Button label={copied ? "Copied" : label} icon={copied ? "check" : "copy"} look={look} onClick={copy} />;
}

/** A URL, secret or command, with a button that copies it. */
export function Copyable({ text, name }: { text: string; name: string }): VNode {
  return (
    <div class="copyable">
      <code>{text}</code>
      <CopyButton text={text} label={`Copy ${name}`} look="icon" />
    </div>
  );
}

export async function toClipboard(text: string): Promise<void> {
  try {
    await navigator.clipboard.writeText(text);
  } catch {
    copyByCommand(text);
  }
}

/** Browsers offer no clipboard API over plain HTTP, and refuse it in a frame that has not been allowed it. */
function copyByCommand(text: string): void {
  const fill = (event: ClipboardEvent): void => {
    event.preventDefault();
    event.clipboardData?.setData("text/plain", text);
  };
  document.addEventListener("copy", fill);
  const copied = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  if (!copied) throw new Error("The browser did not allow copying. Select the text instead.");
}
