import { until } from "../support/index.mjs";

export const range = (count: number, first = 1): number[] => Array.from({ length: count }, (_, index) => first + index);

/** Takes and acks events until `count` have come, and gives the number in each, in order of size. A ping has none. */
export async function handled(agent, count: number): Promise<number[]> {
  const numbers: number[] = [];
  await until(async () => {
    for (;;) {
      const { events } = await agent.client.pull({ consumer: "default", max: 100 });
      if (events.length === 0) return numbers.length >= count;
      await agent.client.ack({ consumer: "default", receipts: events.map(({ receipt }) => receipt) });
      for (const { body, eventType } of events)
        if (eventType !== "ping") numbers.push(Number(/"number": ?(\d+)/.exec(body)?.[1]));
    }
  });
  return numbers.sort((one, other) => one - other);
}

/** The lines of `doctor` about senders. */
export async function senderFindings(agent): Promise<{ status: string; detail: string }[]> {
  return JSON.parse((await agent.cli(["doctor", "--json"])).stdout).filter(({ check }) => check === "sender");
}

/** Runs `work` while events keep happening. Gives its result, and how many happened. */
export async function underTraffic<T>(happen: (number: number) => Promise<unknown>, work: Promise<T>) {
  let [isDone, count] = [false, 0];
  const result = work.finally(() => {
    isDone = true;
  });
  while (!isDone) await happen(++count);
  await happen(++count);
  return { result: await result, count };
}
