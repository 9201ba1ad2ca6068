// A relay that takes an event as done once it has written it to a socket.
import { Mailbox as Real } from "../../../dist/worker.js";
import { unpackBinary } from "../../../src/protocol/binary-frame";

export { Directory, default, Egress } from "../../../dist/worker.js";

export class Mailbox extends Real {
  open() {
    const services = super.open();
    if (services && !Object.hasOwn(services.sockets, "send")) {
      const send = services.sockets.send.bind(services.sockets);
      services.sockets.send = (peer, frame) => {
        send(peer, frame);
        const receipts = JSON.parse(typeof frame === "string" ? frame : unpackBinary(frame).json).events?.map(
          ({ receipt }) => receipt,
        );
        if (receipts) this.webSocketMessage(peer.socket, JSON.stringify({ type: "ack", receipts }));
      };
    }
    return services;
  }
}
