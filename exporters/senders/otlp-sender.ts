import { URL } from 'node:url';
import type { Agent } from 'node:http';
import type { ConnectionOptions } from 'node:tls';
import { choiceKind, DURATION, readSetting, type ValueKind } from '../../src/values/setting-values';
import { toText } from '../../src/values/tags';
import { PACKAGE_NAME, VERSION } from '../../src/version';
import { OtlpEncoder } from '../encoders/otlp-encoder';
import { GrpcTransport } from '../transports/grpc-transport';
import { HTTP_URL, HTTPTransport } from '../transports/http-transport';
import { BatchingSender, type BatchingSenderOptions, sizesWithin } from './batching-sender';

export type OtlpProtocol = 'http/protobuf' | 'grpc';

export interface OTLPSenderOptions extends BatchingSenderOptions {
  /** The full URL. Default `http://localhost:4318/v1/traces`, or `http://localhost:4317` for gRPC. */
  endpoint?: string;
  /** Default `http/protobuf`. */
  protocol?: OtlpProtocol;
  headers?: Record<string, string>;
  /** Default none. */
  compression?: 'gzip' | 'none';
  /** For one whole request. Default 10000. */
  timeoutMs?: number;
  /** `ca`, `cert`, `key` and the other options of `tls.connect`. */
  tls?: ConnectionOptions;
  /** Your own agent, for a proxy. Not for gRPC. */
  agent?: Agent;
}

export const OTLP_PROTOCOL = choiceKind<OtlpProtocol>('http/protobuf', 'grpc');
export const OTLP_COMPRESSION = choiceKind('gzip', 'none');
const DEFAULT_TIMEOUT_MS = 10_000;

const HTTP_ENDPOINT: ValueKind<string> = {
  accepted: 'an http:// or https:// URL, such as http://collector:4318/v1/traces',
  parse: HTTP_URL.parse,
};

const GRPC_ENDPOINT: ValueKind<string> = {
  accepted: 'an http:// or https:// URL, such as http://collector:4317',
  // As in OpenTelemetry, a bare host and port mean TLS.
  parse: (value: unknown): string | undefined =>
    HTTP_URL.parse(
      toText(value)
        .trim()
        .replace(/^[^/]+:\d+$/, 'https://$&'),
    ),
};

function createTransport(options: OTLPSenderOptions): HTTPTransport | GrpcTransport {
  const { tls, agent } = options;
  const headers = { 'user-agent': `${PACKAGE_NAME}/${VERSION}`, ...options.headers };
  const gzip = readSetting('compression', options.compression, OTLP_COMPRESSION) === 'gzip';
  const timeoutMs = readSetting('timeoutMs', options.timeoutMs, DURATION) || DEFAULT_TIMEOUT_MS;
  if (readSetting('protocol', options.protocol, OTLP_PROTOCOL) === 'grpc') {
    const url = new URL(readSetting('endpoint', options.endpoint, GRPC_ENDPOINT) ?? 'http://localhost:4317');
    return new GrpcTransport({ url, headers, timeoutMs, gzip, tls });
  }
  const endpoint =
    readSetting('endpoint', options.endpoint, HTTP_ENDPOINT) ?? 'http://localhost:4318/v1/traces';
  return new HTTPTransport({ endpoint, headers, timeoutMs, gzip, tls, agent });
}

/** OTLP as protobuf, over HTTP or gRPC, to Jaeger or any other back end. */
export class OTLPSender extends BatchingSender {
  constructor(options: OTLPSenderOptions = {}) {
    const transport = createTransport(options);
    super(new OtlpEncoder(), transport, { ...options, ...sizesWithin(transport.maxPayloadBytes, options) });
  }
}
