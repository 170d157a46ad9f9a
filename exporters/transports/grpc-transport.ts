import { URL } from 'node:url';
import type {
  ClientHttp2Session,
  ClientHttp2Stream,
  IncomingHttpHeaders,
  OutgoingHttpHeaders,
} from 'node:http2';
import type { Socket } from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { percentDecode } from '../../src/propagation/header-encoding';
import { unbracketIpv6 } from '../../src/runtime/hosts';
import { SmallSet } from '../../src/runtime/small-set';
import { after, soon } from '../../src/runtime/timers';
import { readPartialSuccess, readStatus, RETRYABLE_HTTP_STATUSES } from './otlp-replies';
import { checkedHeaders, describeError, gzip, MAX_MESSAGE_BYTES, MAX_REPLY_BYTES } from './requests';
import { withoutSecrets } from './secrets';
import type { SendCallback, Transport, TransportFailure } from './transport';

export interface GrpcTransportOptions {
  /** Only its scheme, host and port count. */
  url: URL;
  headers?: Record<string, string>;
  timeoutMs: number;
  gzip: boolean;
  tls?: ConnectionOptions;
}

const EXPORT_PATH = '/opentelemetry.proto.collector.trace.v1.TraceService/Export';
// prettier-ignore
const STATUS_NAMES = [
  'OK', 'CANCELLED', 'UNKNOWN', 'INVALID_ARGUMENT', 'DEADLINE_EXCEEDED', 'NOT_FOUND', 'ALREADY_EXISTS',
  'PERMISSION_DENIED', 'RESOURCE_EXHAUSTED', 'FAILED_PRECONDITION', 'ABORTED', 'OUT_OF_RANGE', 'UNIMPLEMENTED',
  'INTERNAL', 'UNAVAILABLE', 'DATA_LOSS', 'UNAUTHENTICATED',
];
const RETRYABLE = ['CANCELLED', 'DEADLINE_EXCEEDED', 'ABORTED', 'OUT_OF_RANGE', 'UNAVAILABLE', 'DATA_LOSS'];
/** Before each message: whether it is compressed, and its length. */
const PREFIX_BYTES = 5;
// Data that waits to go out counts, and past the default of 10 Node refuses the replies. The queue has its own cap.
const SESSION_MEGABYTES = 4096;
// `grpc-timeout` takes eight digits.
const MAX_TIMEOUT_MS = 99_999_999;

function failure(reason: string, flags: Partial<TransportFailure>): TransportFailure {
  return { message: `error sending spans over gRPC: ${reason}`, ...flags };
}

function readMessage(body: Buffer): Buffer {
  const message = body.subarray(PREFIX_BYTES);
  if (body[0] !== 1) return message;
  try {
    const zlib: typeof import('node:zlib') = require('node:zlib');
    return zlib.gunzipSync(message, { maxOutputLength: MAX_REPLY_BYTES });
  } catch {
    return Buffer.alloc(0);
  }
}

/** `fields` are the reply's headers and trailers together. */
function toFailure(fields: IncomingHttpHeaders, body: Buffer, error?: Error): TransportFailure | undefined {
  const code = fields['grpc-status'];
  if (code === undefined) {
    const status = Number(fields[':status'] ?? 200);
    if (status === 200)
      return failure(error ? describeError(error) : 'the reply has no status', { retryable: true });
    const flags = { retryable: RETRYABLE_HTTP_STATUSES.includes(status), tooLarge: status === 413 };
    return failure(`server responded with HTTP ${status}`, flags);
  }
  const name = STATUS_NAMES[Number(code)] ?? `status ${code}`;
  if (name === 'OK') return readPartialSuccess(readMessage(body));
  const message = percentDecode(String(fields['grpc-message'] ?? ''));
  const { retryAfterMs } = readStatus(Buffer.from(String(fields['grpc-status-details-bin'] ?? ''), 'base64'));
  const exhausted = name === 'RESOURCE_EXHAUSTED';
  const retryable = RETRYABLE.includes(name) || (exhausted && retryAfterMs !== undefined);
  return failure(`${name}${message && ` (${message})`}`, {
    retryable,
    retryAfterMs: retryable ? retryAfterMs : undefined,
    // Only its words tell a message over the limit from a spent quota.
    tooLarge: exhausted && !retryable && /larger than max|exceeds max|too large/i.test(message),
  });
}

function openSocket({ protocol, hostname, port }: URL, options: ConnectionOptions | undefined): Socket {
  const net: typeof import('node:net') = require('node:net');
  const host = unbracketIpv6(hostname);
  if (protocol === 'http:') return net.connect({ ...options, host, port: Number(port || 80) });
  const tls: typeof import('node:tls') = require('node:tls');
  const servername = net.isIP(host) === 0 ? host : undefined;
  return tls.connect({ servername, ALPNProtocols: ['h2'], host, port: Number(port || 443), ...options });
}

/** A session's own end waits for the peer, or for a connect that may never finish. So we hold its socket. */
interface Connection {
  session: ClientHttp2Session;
  socket: Socket;
  calls: number;
}

/** OTLP's one unary call, straight over HTTP/2, so that no gRPC library is needed. */
export class GrpcTransport implements Transport {
  readonly maxPayloadBytes: number = MAX_MESSAGE_BYTES;
  readonly url: URL;
  private readonly headers: OutgoingHttpHeaders;
  private connection: Connection | undefined;
  private readonly aborts = new SmallSet<() => void>();
  private closed = false;

  constructor(private readonly options: GrpcTransportOptions) {
    this.url = new URL(options.url.origin);
    this.headers = {
      ...checkedHeaders({ ...options.headers }),
      ':method': 'POST',
      ':path': EXPORT_PATH,
      'content-type': 'application/grpc',
      te: 'trailers',
      'grpc-timeout': `${Math.min(Math.ceil(options.timeoutMs), MAX_TIMEOUT_MS)}m`,
      'grpc-accept-encoding': 'gzip',
      ...(options.gzip && { 'grpc-encoding': 'gzip' }),
    };
  }

  send(payload: Buffer, callback: SendCallback): void {
    const done = withoutSecrets(callback, this.headers);
    if (this.options.gzip) gzip(payload, done, (body: Buffer): void => this.call(body, done));
    else this.call(payload, done);
  }

  close(): void {
    this.closed = true;
    for (const abort of this.aborts) abort();
    this.retire(this.connection);
  }

  private connect(): Connection {
    const { connection } = this;
    if (connection?.session.closed === false && !connection.session.destroyed) return connection;
    this.retire(connection);
    const http2: typeof import('node:http2') = require('node:http2');
    const socket = openSocket(this.url, this.options.tls);
    const session = http2.connect(this.url.origin, {
      maxSessionMemory: SESSION_MEGABYTES,
      createConnection: (): Socket => socket,
    });
    // Its streams get the same error.
    session.on('error', (): void => {}).unref();
    return (this.connection = { session, socket, calls: 0 });
  }

  /** It takes no further call, and goes with the last one that it has. */
  private retire(connection: Connection | undefined): void {
    if (this.connection === connection) this.connection = undefined;
    if (connection?.calls !== 0) return;
    connection.session.destroy();
    connection.socket.destroy();
  }

  private call(message: Buffer, callback: SendCallback): void {
    if (this.closed) return callback({ message: 'the transport is closed' });
    let connection: Connection;
    let stream: ClientHttp2Stream;
    try {
      connection = this.connect();
      stream = connection.session.request(this.headers);
      connection.calls++;
    } catch (error) {
      this.retire(this.connection);
      return void soon((): void => callback(failure(describeError(error as Error), { retryable: true })));
    }
    const fields: IncomingHttpHeaders = {};
    const chunks: Buffer[] = [];
    let received = 0;
    const end = (error?: Error): void => {
      if (!this.aborts.delete(abort)) return;
      cancelTimeout();
      stream.destroy();
      connection.calls--;
      if (connection !== this.connection) this.retire(connection);
      // A stream that never had a connection gives the reason as its cause.
      callback(toFailure(fields, Buffer.concat(chunks), (error?.cause as Error | undefined) ?? error));
    };
    const abort = (): void => end(new Error('aborted'));
    const { timeoutMs } = this.options;
    const cancelTimeout = after(timeoutMs, (): void => {
      // The connection may have died unseen, and every later call would wait on it too.
      this.retire(connection);
      end(new Error(`timed out after ${timeoutMs} ms`));
    });
    this.aborts.add(abort);

    const note = (more: IncomingHttpHeaders): void => void Object.assign(fields, more);
    stream.on('response', note).on('trailers', note).on('error', end).on('end', end).on('close', end);
    stream.on('data', (chunk: Buffer): void => {
      received += chunk.length;
      if (received <= MAX_REPLY_BYTES) chunks.push(chunk);
    });
    const prefix = Buffer.alloc(PREFIX_BYTES, Number(this.options.gzip));
    prefix.writeUInt32BE(message.length, 1);
    stream.write(prefix);
    stream.end(message);
  }
}
