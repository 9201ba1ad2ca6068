// Stands in for a customer's server, so that there is a URL to try. A real one also verifies each signature.
import { text } from "node:stream/consumers";
import { answerChallenge } from "hookhold";

let isBroken = false;

export async function demoEndpoint(request, response) {
  const action = request.url.split("/")[2];
  if (request.method === "POST" && (action === "break" || action === "mend")) {
    isBroken = action === "break";
    return response.writeHead(204).end();
  }
  if (isBroken) return response.writeHead(500).end("The database is down.");
  const challenge = await answerChallenge(request);
  if (challenge) return response.end(await challenge.text());
  console.log("The demo endpoint got", JSON.stringify(await text(request)));
  response.writeHead(204).end();
}
