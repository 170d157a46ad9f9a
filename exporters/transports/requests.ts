// What the transports over HTTP and gRPC share.
import { redactUrls } from '../../src/values/setting-values';
import type { SendCallback } from './transport';

/** gRPC's default limit, and well below that of the OpenTelemetry Collector over HTTP. */
export const MAX_MESSAGE_BYTES = 4 * 1024 * 1024;
export const MAX_REPLY_BYTES = 64 * 1024;
export const MAX_RETRY_AFTER_MS = 5 * 60_000;

/** Headers with names in lower case. One that HTTP cannot carry throws. */
export function checkedHeaders(given: Record<string, unknown>): Record<string, string> {
  const entries = Object.entries(given).map(([name, value]: [string, unknown]): [string, string] => [
    name.trim().toLowerCase(),
    String(value).trim(),
  ]);
  for (const [name, value] of entries) {
    // The value is left out of the message: it may be a secret.
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || /[^\t\x20-\x7e\x80-\xff]/.test(value)) {
      throw new Error(`headers and authToken must be valid in HTTP, and ${JSON.stringify(name)} is not`);
    }
  }
  return Object.fromEntries(entries);
}

export function describeError(error: Error): string {
  // Where a name has several addresses, Node reports one error without a message.
  const text = String(error.message ? error : (error as NodeJS.ErrnoException).code);
  // A failed tunnel names the proxy with its password.
  return redactUrls(text);
}

/** Compresses off the main thread. */
export function gzip(payload: Buffer, onFailure: SendCallback, onBody: (body: Buffer) => void): void {
  const zlib: typeof import('node:zlib') = require('node:zlib');
  zlib.gzip(payload, { level: zlib.constants.Z_BEST_SPEED }, (error: Error | null, body: Buffer): void => {
    if (error) onFailure({ message: `error compressing spans: ${error}` });
    else onBody(body);
  });
}
