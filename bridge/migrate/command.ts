import { PACKAGE_NAME } from '../../src/version';
import { type Arguments, readArguments, USAGE } from './arguments';

/** Runs `migrate`, and answers with the exit code. */
export async function migrate(args: string[]): Promise<number> {
  let given: Arguments;
  try {
    given = readArguments(args);
  } catch (error) {
    console.error(`${PACKAGE_NAME}: ${(error as Error).message}\n\n${USAGE}`);
    return 2;
  }
  if (!given.help) throw new Error('migrate cannot rewrite code yet');
  console.log(USAGE);
  return 0;
}
