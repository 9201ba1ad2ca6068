// Reads and writes the browser's storage. If the browser forbids storage, nothing is saved.
type Place = "sessionStorage" | "localStorage";

export function saved(name: string, place: Place = "localStorage"): string | null {
  try {
    return window[place].getItem(`hookhold.${name}`);
  } catch {
    return null;
  }
}

export function save(name: string, value: string | null, place: Place = "localStorage"): void {
  try {
    if (value === null) window[place].removeItem(`hookhold.${name}`);
    else window[place].setItem(`hookhold.${name}`, value);
  } catch {}
}
