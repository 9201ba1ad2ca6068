import type { ReceivedEvent } from "../../client/body";
import { GiveBack } from "../../client/nack";
import { errorCode } from "../errors";
import { eventLine, shortened } from "../output/print";
import { paint, safeJson, safeLine, write } from "../output/terminal";
import { wholeBody } from "../output/whole-body";
import { CannotGoOn, type Destination, patiently } from "./destination";

const PREVIEW_LENGTH = 200;

/** Prints a summary line for a person, or the whole event as JSON for a program, because printing acks the event. */
export function printer(asJson: boolean, stopping: AbortSignal): Destination {
  const whole = async (event: ReceivedEvent): Promise<string> =>
    safeJson(event.body === null ? { ...event, ...wholeBody(await patiently(event.bytes, stopping)) } : event);
  const format = asJson || !process.stdout.isTTY ? whole : preview;

  return async (event) => {
    await write(`${await format(event)}\n`).catch((error: Error) => {
      throw errorCode(error) === "EPIPE" ? new GiveBack() : new CannotGoOn(`Cannot write: ${error.message}`);
    });
    return { result: "" };
  };
}

function preview(event: ReceivedEvent): string {
  const isText = event.body !== null && event.bodyEncoding === "utf8";
  const start = isText ? (event.body as string).slice(0, 8 * PREVIEW_LENGTH).replace(/\s+/g, " ") : `${event.size} B`;
  const isAgain = event.attempt > 1 || event.replay;
  return `${eventLine(event, isAgain ? new Date().toISOString() : undefined)}  ${paint("dim", shortened(safeLine(start), PREVIEW_LENGTH))}`;
}
