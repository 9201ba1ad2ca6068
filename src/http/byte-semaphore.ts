import { RelayError } from "../protocol/errors";

const POLL_MS: number = 25;
const MAX_POLLS: number = 800;
const BEAT_MS: number = 500;
/** A cancelled request runs no `finally`, so its turn ends when its heartbeat does. */
const DEAD_MS: number = 5000;

export interface Turn {
  bytes: number;
  beatAt: number;
  /** Called while another waits for this lane. */
  onWanted?: () => void;
  end(): void;
}

/** A number of bytes that requests take turns to hold. */
export class Lane {
  private readonly turns: Set<Turn> = new Set();
  private wantedAt: number = 0;

  constructor(private readonly capacity: number) {}

  // It polls because a promise shared between requests hangs when the request that made it ends.
  async take(bytes: number): Promise<Turn> {
    for (let polls = 0; polls < MAX_POLLS; polls++) {
      for (const turn of this.turns) if (turn.beatAt < Date.now() - DEAD_MS) this.turns.delete(turn);
      if ([...this.turns].reduce((sum, turn) => sum + turn.bytes, bytes) <= this.capacity) return this.begin(bytes);
      this.wantedAt = Date.now();
      await scheduler.wait(POLL_MS);
    }
    throw new RelayError(502, "overloaded", "Too many large bodies are arriving at once. Send this one again.");
  }

  private begin(bytes: number): Turn {
    const heartbeat = setInterval(() => {
      turn.beatAt = Date.now();
      if (this.wantedAt > turn.beatAt - BEAT_MS) turn.onWanted?.();
    }, BEAT_MS);
    const end = (): void => {
      clearInterval(heartbeat);
      this.turns.delete(turn);
    };
    const turn: Turn = { bytes, beatAt: Date.now(), end };
    this.turns.add(turn);
    return turn;
  }
}
