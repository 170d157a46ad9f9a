/** Why a payload was not delivered. With no flag set, its spans count as failed at once. */
export interface TransportFailure {
  message: string;
  /** The same payload may go through later. */
  retryable?: boolean;
  /** The destination asked for a pause of this long. */
  retryAfterMs?: number;
  /** Smaller payloads may go through. */
  tooLarge?: boolean;
}

export type SendCallback = (failure?: TransportFailure | null) => void;

/** Moves bytes, and knows nothing of spans. Only a `BatchingSender` calls it. */
export interface Transport {
  /** Makes one attempt and calls back once. It must not keep the process alive. */
  send(payload: Buffer, callback: SendCallback): void;
  /** Aborts what is in flight, and lets go of its sockets. */
  close(): void;
}
