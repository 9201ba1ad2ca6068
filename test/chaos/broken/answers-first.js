// A relay that says "stored" and stores a moment later.
import { Mailbox as Real } from "../../../dist/worker.js";

export { Directory, default, Egress } from "../../../dist/worker.js";

export class Mailbox extends Real {
  accept(arrival, body) {
    if (!(body instanceof Uint8Array)) return super.accept(arrival, body);
    setTimeout(() => super.accept(arrival, body), 200);
    return JSON.stringify({ outcome: "duplicate", id: "" });
  }
}
