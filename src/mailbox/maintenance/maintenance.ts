// The long work. It runs in the alarm, one bounded step of each task at a time, so that no sender waits for it.
import type { Clock } from "../storage/clock";

export interface MaintenanceTask {
  /** When the task next has work. A time that has passed means now. */
  dueAt(): number;
  step(): void;
}

export class Maintenance {
  constructor(
    private readonly clock: Clock,
    private readonly tasks: MaintenanceTask[],
  ) {}

  runDueSteps(): void {
    for (const task of this.tasks) if (task.dueAt() <= this.clock.now) task.step();
  }

  dueAt(): number {
    return Math.min(...this.tasks.map((task) => task.dueAt()));
  }
}
