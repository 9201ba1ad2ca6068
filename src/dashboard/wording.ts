// The words of the parts that the dashboard and the portal share. The portal puts in its own before it renders.
import { withoutCommands } from "../protocol/advice";

export interface Wording {
  /** A customer has only published events and endpoints, so webhooks and listeners are left out. */
  forCustomer: boolean;
  delivery: string;
  /** The plurals are also the names of their pages in the address. */
  deliveries: string;
  consumer: string;
  consumers: string;
  backfill: string;
  /** What the consumer with this id is called. A deleted endpoint may have a `formerUrl`. */
  nameOf(id: string, formerUrl?: string): string;
  /** An error or a warning of the relay, as this reader can follow it. */
  fromRelay(text: string): string;
}

export const wording: Wording = {
  forCustomer: false,
  delivery: "delivery",
  deliveries: "deliveries",
  consumer: "consumer",
  consumers: "consumers",
  backfill: "backfill",
  nameOf: (id) => id,
  fromRelay: withoutCommands,
};
