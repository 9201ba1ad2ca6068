import type { Client } from "../../client/client";
import { counted } from "../output/print";
import type { Finding } from "./finding";
import { newerDataProblem } from "./newer-data";

/** Says what the admin should look into, anywhere on the relay. It has nothing to say of a relay that is well. */
export async function* checkAllAgents(client: Client): AsyncGenerator<Finding> {
  const relay = await client.getRelay();
  const check = "all agents";
  const newer = await newerDataProblem(client);
  if (newer) yield { check: "storage", status: "failed", detail: newer };
  if (relay.warning) yield { check, status: "warning", detail: relay.warning };
  if (!relay.unhealthy) return;
  const { data } = await client.listAgents({ unhealthy: true, limit: 1000 });
  const locked = data.find(({ secrets }) => secrets === "unreadable");
  if (locked) yield { check: "secrets", status: "failed", detail: `${locked.id}: ${locked.warning}` };
  const detail = `${counted(relay.unhealthy, "needs", "need")} attention. Try: hookhold agents list --unhealthy`;
  yield { check, status: "warning", detail };
}
