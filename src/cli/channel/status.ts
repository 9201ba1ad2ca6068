// Tells the user, on stderr, and the model when events cannot come. Claude Code does not show a server's stderr.
import { withoutCommands } from "../../protocol/advice";
import { noteDisconnects } from "../listen/disconnects";
import { note, warn } from "../output/terminal";
import { type ChannelNotification, statusNotification } from "./notifications";

/** A notification costs the model a turn, so a drop that the first retries mend is not worth one. */
const FAILURES_TO_REPORT = 3;

export class Status {
  private readonly disconnects: ReturnType<typeof noteDisconnects> = noteDisconnects();
  private failures = 0;
  private warning?: string;

  /** `notify` must not reject: a host that has gone needs no report. */
  constructor(private readonly notify: (notification: ChannelNotification) => Promise<void>) {}

  disconnected(reason: string): void {
    this.disconnects.note(reason);
    if (++this.failures !== FAILURES_TO_REPORT) return;
    const message =
      "The relay cannot be reached, so no events come. This channel keeps trying, and will say when it is back.";
    void this.notify(statusNotification("disconnected", message, reason));
  }

  connected(warning: string | undefined): void {
    if (this.failures > 0) note("Connected again.");
    if (this.failures >= FAILURES_TO_REPORT)
      void this.notify(statusNotification("connected", "The relay is back. The events that it holds come now."));
    if (warning && warning !== this.warning) {
      warn(warning);
      void this.notify(statusNotification("warning", withoutCommands(warning)));
    }
    this.disconnects.reset();
    this.failures = 0;
    this.warning = warning;
  }

  stopped({ message }: Error): Promise<void> {
    return this.notify(
      statusNotification("stopped", "This channel has stopped, and no more events will come.", message),
    );
  }
}
