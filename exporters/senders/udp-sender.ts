import { COUNT, readSetting } from '../../src/setting-values';
import type { ThriftProtocol } from '../encoders/protocol';
import { ThriftEncoder } from '../encoders/thrift-encoder';
import { UDPTransport, type UDPTransportOptions } from '../transports/udp-transport';
import { BatchingSender, DEFAULT_MAX_PACKET_BYTES, type QueueOptions } from './batching-sender';

export interface UDPSenderOptions extends UDPTransportOptions, QueueOptions {
  /** Default: compact on port 6831, else binary. */
  protocol?: ThriftProtocol;
  /** Default 65000. */
  maxPacketSize?: number;
  retryForMs?: number;
}

export const COMPACT_PORT = 6831;
// A write ends at once, so this only has to be high enough not to hold back a busy event loop.
const MAX_CONCURRENT_WRITES = 64;

function defaultProtocol(port: number): ThriftProtocol {
  return port === COMPACT_PORT ? 'compact' : 'binary';
}

/** Thrift over UDP, to a Jaeger agent port. */
export class UDPSender extends BatchingSender {
  constructor(options: UDPSenderOptions = {}) {
    const transport = new UDPTransport(options);
    const maxPacketSize = readSetting('maxPacketSize', options.maxPacketSize || undefined, COUNT);
    const { logger, retryForMs, maxQueueBytes, maxQueueSize, flushTimeoutMs } = options;
    // Old callers pass their whole configuration, in which `protocol` may mean something else.
    const named = /^\s*(binary|compact)\s*$/i.test(String(options.protocol)) ? options.protocol : undefined;
    super(new ThriftEncoder({ protocol: named ?? defaultProtocol(transport.port) }), transport, {
      logger,
      retryForMs,
      maxQueueBytes,
      maxQueueSize,
      flushTimeoutMs,
      maxBatchBytes: maxPacketSize ?? DEFAULT_MAX_PACKET_BYTES,
      maxConcurrentRequests: MAX_CONCURRENT_WRITES,
    });
  }
}
