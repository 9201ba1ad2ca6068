import { until } from "../support/index.mjs";

const REPORT_EVERY_MS = 1000;

/** Waits for as long as these consumers' backlog shrinks. If it stops, the error says what is stuck. */
export async function drained({ client, consumers, agents, report }) {
  async function pending() {
    const views = await Promise.all(consumers.map(({ agent, id }) => client.getConsumer({ agent, id })));
    return views.reduce((sum, view) => sum + view.pending, 0);
  }

  for (let left = await pending(); left > 0; left = await pending()) {
    report(`${left} pending`);
    const reportAt = Date.now() + REPORT_EVERY_MS;
    await until(async () => {
      const now = await pending();
      return now === 0 || (now < left && Date.now() > reportAt);
    }).catch(async () => {
      const stuck = await oldestPending(client, consumers);
      const processes = agents.map(({ process: { code, stderr } }) => ({ code, stderr }));
      throw new Error(`The backlog stopped shrinking: ${JSON.stringify({ stuck, processes }, null, 1)}`);
    });
  }
}

async function oldestPending(client, consumers) {
  const stuck = [];
  for (const { agent, id: consumer } of consumers) {
    const oldest = (await client.listDeliveries({ agent, consumer, status: "pending", limit: 1000 })).data.at(-1);
    if (!oldest) continue;
    const { size, consumers: jobs, attempts } = await client.getDelivery({ agent, id: oldest.id });
    stuck.push({ agent, consumer, size, jobs, attempts: attempts.slice(-3) });
  }
  return stuck;
}
