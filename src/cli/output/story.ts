import type { Step } from "../../client/story";
import { type Colour, paint, safeLine, write } from "./terminal";

const COLOURS: Record<Step["tone"], Colour | undefined> = {
  good: "green",
  bad: "red",
  waiting: "yellow",
  plain: undefined,
};
const TIME_WIDTH = "2026-01-31T09:00:00Z".length;

export function secondsOf(time: string): string {
  return `${time.slice(0, 19)}Z`;
}

export function printStory(steps: Step[]): Promise<void> {
  const hasTimes = steps.some(({ at }) => at);
  const lines = steps.map(({ at, consumer, tone, text }) => {
    const time = hasTimes ? `${paint("dim", (at ? secondsOf(at) : "").padEnd(TIME_WIDTH))}  ` : "";
    const colour = COLOURS[tone];
    const said = colour ? paint(colour, safeLine(text)) : safeLine(text);
    return `${time}${consumer ? `  ${paint("bold", safeLine(consumer))}: ` : ""}${said}\n`;
  });
  return write(lines.join(""));
}
