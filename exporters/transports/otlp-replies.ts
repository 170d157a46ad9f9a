// What an OTLP server answers. A reply that cannot be read, such as a proxy's page, says nothing more than its status.
import { Message } from '../encoders/protobuf-reader';
import { MAX_RETRY_AFTER_MS } from './requests';
import type { TransportFailure } from './transport';

export const RETRYABLE_HTTP_STATUSES: readonly number[] = [429, 502, 503, 504];

/** Reads an ExportTraceServiceResponse. */
export function readPartialSuccess(body: Buffer): TransportFailure | undefined {
  try {
    const partial = new Message(body).message(1);
    const [rejectedSpans, reason] = [Math.max(0, partial.number(1)), partial.text(2)];
    if (rejectedSpans === 0) return reason === '' ? undefined : { message: reason, rejectedSpans };
    return { message: `the server rejected ${rejectedSpans} spans${reason && `: ${reason}`}`, rejectedSpans };
  } catch {
    return undefined;
  }
}

/** Reads a google.rpc.Status, and the delay of the RetryInfo among its details. */
export function readStatus(body: Buffer): { message: string; retryAfterMs?: number } {
  try {
    const status = new Message(body);
    const retryInfo = status
      .messages(3)
      .find((detail: Message): boolean => detail.text(1).endsWith('/google.rpc.RetryInfo'));
    const delay = retryInfo?.message(2).message(1);
    const retryAfterMs =
      delay && Math.min(delay.number(1) * 1000 + delay.number(2) / 1e6, MAX_RETRY_AFTER_MS);
    return { message: status.text(2), retryAfterMs };
  } catch {
    return { message: '' };
  }
}
