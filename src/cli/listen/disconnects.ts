import { note } from "../output/terminal";

/** Says once why the relay is out of reach, not at every retry. */
export function noteDisconnects(): { note(reason: string): void; reset(): void } {
  let last = "";
  return {
    note(reason) {
      if (reason !== last) note(`Not connected: ${reason.replace(/\.$/, "")}. Trying again.`, "yellow");
      last = reason;
    },
    reset() {
      last = "";
    },
  };
}
