// A Probot app that takes its events from the relay, so that one is acked only when its handlers have finished.
//
//   HOOKHOLD_URL=… HOOKHOLD_TOKEN=… npx probot run ./probot-app.mjs
import { listen } from "hookhold";

export default function probotApp(app) {
  app.on("issues.opened", async (context) => {
    await context.octokit.rest.issues.addLabels(context.issue({ labels: ["triage"] }));
  });

  const { HOOKHOLD_URL: url, HOOKHOLD_TOKEN: token } = process.env;
  listen({ url, token, consumer: "probot" }, async (event) => {
    const { "x-github-delivery": id, "x-github-event": name } = event.headers;
    await app.receive({ id, name, payload: await event.json() });
  });
}
