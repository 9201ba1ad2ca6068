import { save, saved } from "./saved";

export function startTheme(): void {
  const chosen = saved("theme");
  if (chosen) document.documentElement.dataset.theme = chosen;
}

/** Toggles light and dark. After a switch back to the system's theme, the page follows the system again. */
export function switchTheme(): void {
  const { dataset } = document.documentElement;
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (dataset.theme ?? system) === "dark" ? "light" : "dark";
  if (next === system) delete dataset.theme;
  else dataset.theme = next;
  save("theme", dataset.theme ?? null);
}
