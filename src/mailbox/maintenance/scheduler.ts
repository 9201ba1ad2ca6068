// Runs one bounded step of each task that is due. A task that throws is paused by itself, and the others go on.
import type { Faults } from "../notices/faults";
import { type Clock, NEVER } from "../storage/clock";

export interface Task {
  /** What the task does, for the report of a fault. */
  readonly name: string;
  /** When the task next has work. A time that has passed means now. This is asked at every commit, so it reads no row. */
  dueAt(): number;
  step(): void;
}

export class Scheduler {
  constructor(
    private readonly clock: Clock,
    private readonly faults: Faults,
    private readonly tasks: Task[],
  ) {}

  runDueSteps(): void {
    for (const task of this.tasks)
      if (this.dueAtOf(task) <= this.clock.now) this.faults.contain(task.name, () => task.step());
  }

  dueAt(): number {
    return this.tasks.reduce((time, task) => Math.min(time, this.dueAtOf(task)), NEVER);
  }

  private dueAtOf(task: Task): number {
    return this.faults.afterPause(task.name, task.dueAt());
  }
}
