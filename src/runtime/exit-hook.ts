const tasks = new Set<() => void>();

function runTasks(): void {
  const due = [...tasks];
  tasks.clear();
  for (const task of due) task();
}

/**
 * Runs a task once when the process is about to end by itself. Owners ask only while they hold
 * unsent work, so an idle tracer can be collected and `beforeExit` cannot loop.
 */
export function beforeExit(task: () => void): void {
  if (tasks.size === 0 && !process.listeners('beforeExit').includes(runTasks)) {
    process.on('beforeExit', runTasks);
  }
  tasks.add(task);
}

export function cancelBeforeExit(task: () => void): void {
  tasks.delete(task);
}
