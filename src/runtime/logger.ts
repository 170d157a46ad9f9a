import { diag } from '@opentelemetry/api';
import { catchRejection } from './callbacks';
import { redactUrls } from '../values/setting-values';
import { cutText, toText } from '../values/tags';
import { PACKAGE_NAME } from '../version';

export interface Logger {
  info(message: string): void;
  error(message: string): void;
}

const WINDOW_MS = 60_000;
const MESSAGES_PER_WINDOW = 3;
const MAX_DETAIL_LENGTH = 1000;

/** Makes text from outside safe for one line of a log or a terminal. */
export function escapeControls(text: string): string {
  return text.replace(
    /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu,
    (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Writes to a user's logger, which may be absent or throw. Without one, failures go to OTel's `diag`. */
export class SafeLogger {
  private readonly windows = new Map<string, { start: number; logged: number; skipped: number }>();

  constructor(public target: Logger | undefined) {}

  info(message: string): void {
    this.write('info', message);
  }

  /** Logs a failure, at most three times a minute for each topic. The topic must be a fixed text. */
  failure(topic: string, detail: unknown): void {
    if (this.isDue(topic)) this.report(topic, `${topic}: ${toText(detail)}`);
  }

  /** The same, for a message that keeps jaeger-client's wording. */
  error(topic: string, message: string): void {
    if (this.isDue(topic)) this.report(topic, message);
  }

  /** A start-up warning. It has to be seen, so without a logger it goes to the console. */
  warn(message: string): void {
    const line = `${PACKAGE_NAME}: ${escapeControls(message)}`;
    if (this.target) this.write('error', line);
    else console.warn(line);
  }

  private isDue(topic: string): boolean {
    const now = Date.now();
    let window = this.windows.get(topic);
    if (window === undefined || Math.abs(now - window.start) >= WINDOW_MS) {
      this.windows.set(topic, (window = { start: now, logged: 0, skipped: window?.skipped ?? 0 }));
    }
    if (window.logged++ < MESSAGES_PER_WINDOW) return true;
    window.skipped++;
    return false;
  }

  private report(topic: string, message: string): void {
    const window = this.windows.get(topic) ?? { skipped: 0 };
    const text = escapeControls(cutText(redactUrls(message), MAX_DETAIL_LENGTH));
    this.write('error', window.skipped > 0 ? `${text} (${window.skipped} more were not logged)` : text);
    window.skipped = 0;
  }

  private write(level: 'info' | 'error', message: string): void {
    try {
      catchRejection((this.target || diag)[level](message), (): void => {});
    } catch {
      // There is nowhere left to report a logger that fails.
    }
  }
}
