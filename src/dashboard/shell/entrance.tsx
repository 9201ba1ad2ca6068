import type { ComponentChildren, VNode } from "preact";
import { useEffect } from "preact/hooks";

export function Brand(): VNode {
  return (
    <span class="brand">
      <img src="assets/icon.svg" alt="" width="24" height="24" />
      <span>hookhold</span>
    </span>
  );
}

/** The layout for signing in and for creating the first agent, when there is no agent to show yet. */
export function Entrance({ title, children }: { title: string; children: ComponentChildren }): VNode {
  useEffect(() => document.querySelector<HTMLElement>(".entrance input")?.focus(), []);
  return (
    <main class="entrance">
      <Brand />
      <div class="card">
        <h1>{title}</h1>
        {children}
      </div>
    </main>
  );
}
