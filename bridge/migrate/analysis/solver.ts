import { after, isMade, isNode, type Value } from './values';

/** Keeps the work in step with the code, where thousands of places write a property of one name. */
const MAX_VALUES = 48;
/** Far more than one question takes on any real code, and few enough to fit in memory. */
const MAX_STEPS = 10_000_000;

export class Cell<T = Value> {
  readonly values = new Set<T>();
  readonly watchers: ((value: T) => void)[] = [];

  constructor(readonly isBounded = true) {}
}

/** Passes values from cell to cell until nothing changes. It queues its work, so cycles and long chains are safe. */
export class Solver {
  private tasks: (() => void)[] = [];
  private steps = 0;
  private readonly whenIdle: (() => void)[] = [];

  later(task: () => void): void {
    if (++this.steps > MAX_STEPS) throw new Error('Its values have too many sources to follow');
    this.tasks.push(task);
  }

  /** For conclusions from absence, such as that a function has no caller. */
  last(task: () => void): void {
    this.whenIdle.push(task);
  }

  add(cell: Cell, value: Value): void {
    if (cell.values.has(value)) return;
    if (cell.isBounded && cell.values.size >= MAX_VALUES) {
      if (isNode(value)) value = 'unknown';
      else if (isMade(value, 'span')) value = 'span';
      else if (after('text:', value) !== undefined) value = 'string';
    }
    this.put(cell, value);
  }

  put<T>(cell: Cell<T>, value: T): void {
    if (cell.values.has(value)) return;
    cell.values.add(value);
    for (const watcher of cell.watchers) this.later((): void => watcher(value));
  }

  watch<T>(cell: Cell<T>, watcher: (value: T) => void): void {
    cell.watchers.push(watcher);
    for (const value of cell.values) this.later((): void => watcher(value));
  }

  copy(from: Cell, to: Cell, except?: Value): void {
    this.watch(from, (value: Value): void => {
      if (value !== except) this.add(to, value);
    });
  }

  settle(): void {
    while (this.tasks.length > 0 || this.whenIdle.length > 0) {
      const batch = this.tasks.length > 0 ? this.tasks : this.whenIdle.splice(0);
      this.tasks = [];
      for (const task of batch) task();
    }
    this.steps = 0;
  }
}
