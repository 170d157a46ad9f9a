import { startupSnapshot } from 'node:v8';

/** For state that two processes must not share, should they start from one snapshot. */
export function resetAfterSnapshot(reset: () => void): void {
  try {
    if (startupSnapshot.isBuildingSnapshot()) startupSnapshot.addDeserializeCallback(reset);
  } catch {
    // Other runtimes have no snapshots.
  }
}
