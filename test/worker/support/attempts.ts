const PAGE = "e".repeat(4096);

/** Fails every pending event once, with an error page as the answer, and lets each become due again. */
export async function failRound(agent) {
  await agent.nack(await agent.pull(1000), { delayMs: 0, response: PAGE, statusCode: 500 });
  await agent.runAlarms();
}
