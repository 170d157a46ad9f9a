import type { Agent, OutgoingHttpHeaders } from 'node:http';
import type { RequestOptions } from 'node:https';
import type { ConnectionOptions } from 'node:tls';
import { percentDecode } from '../../src/propagation/header-encoding';
import { httpClient, type HttpReply, httpRequest } from '../../src/runtime/http-request';
import {
  BOOLEAN,
  describeWrongSetting,
  DURATION,
  isUsableUrl,
  readSetting,
  TEXT,
  type ValueKind,
} from '../../src/values/setting-values';
import { Roster } from '../../src/runtime/roster';
import { toText } from '../../src/values/tags';
import type { SendCallback, Transport, TransportFailure } from './transport';

export interface HTTPTransportOptions {
  /** Such as `http://jaeger:14268/api/traces`. It may hold credentials and a query. */
  endpoint: string;
  username?: string;
  password?: string;
  /** Sent as a bearer token, in place of basic auth. */
  authToken?: string;
  headers?: Record<string, string>;
  /** For one whole request. Default 5000. */
  timeoutMs?: number;
  /** Jaeger v2 accepts it; v1 does not. */
  gzip?: boolean;
  /** `ca`, `cert`, `key` and the other options of `tls.connect`. */
  tls?: ConnectionOptions;
  /** Your own agent, for a proxy. It is not destroyed on close. */
  agent?: Agent;
}

const DEFAULT_TIMEOUT_MS = 5000;
const MAX_REPLY_BYTES = 64 * 1024;
const MAX_RETRY_AFTER_MS = 5 * 60_000;

export const HTTP_URL: ValueKind<string> = {
  accepted: 'an http:// or https:// URL, such as http://jaeger:14268/api/traces',
  parse(value: unknown): string | undefined {
    const url = toText(value).trim();
    return /^https?:\/\//i.test(url) && isUsableUrl(url) ? url : undefined;
  },
};

function authorization(options: HTTPTransportOptions, url: URL): string | undefined {
  const token = TEXT.parse(options.authToken)?.replace(/^bearer\s+/i, '');
  if (token) return `Bearer ${token}`;
  const given = options.username && options.password ? `${options.username}:${options.password}` : undefined;
  const credentials =
    given ?? (url.username && `${percentDecode(url.username)}:${percentDecode(url.password)}`);
  return credentials ? `Basic ${Buffer.from(credentials).toString('base64')}` : undefined;
}

function requestHeaders(options: HTTPTransportOptions, url: URL, gzip: boolean): OutgoingHttpHeaders {
  const headers: OutgoingHttpHeaders = { 'content-type': 'application/x-thrift' };
  const auth = authorization(options, url);
  if (auth !== undefined) headers.authorization = auth;
  if (gzip) headers['content-encoding'] = 'gzip';
  for (const [name, value] of Object.entries(options.headers ?? {}))
    headers[name.trim().toLowerCase()] = String(value).trim();
  for (const [name, value] of Object.entries(headers)) {
    // The value is left out of the message: it may be a secret.
    if (!/^[\w!#$%&'*+.^`|~-]+$/.test(name) || /[^\t\x20-\x7e\x80-\xff]/.test(String(value))) {
      throw new Error(`headers and authToken must be valid in HTTP, and ${JSON.stringify(name)} is not`);
    }
  }
  return headers;
}

function retryAfterMs(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const ms = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return ms > 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : undefined;
}

function toFailure(reply: HttpReply | Error): TransportFailure | undefined {
  if (!('status' in reply)) {
    // Where a name has several addresses, Node reports one error without a message.
    const reason = reply.message ? reply : (reply as NodeJS.ErrnoException).code;
    return { message: `error sending spans over HTTP: ${reason}`, retryable: true };
  }
  const { status } = reply;
  if (status >= 200 && status < 300) return undefined;
  const retryable = status === 429 || status >= 500;
  return {
    message: `error sending spans over HTTP: server responded with HTTP ${status}`,
    retryable,
    retryAfterMs: retryable ? retryAfterMs(reply.headers['retry-after']) : undefined,
    tooLarge: status === 413,
  };
}

export class HTTPTransport implements Transport {
  readonly timeoutMs: number;
  /** @internal */ readonly url: URL | undefined;
  /** @internal */ readonly request: RequestOptions = {};
  private readonly unusable: string;
  private readonly gzip: boolean;
  private readonly ownAgent: Agent | undefined;
  private readonly aborts = new Roster<() => void>();
  private closed = false;

  constructor(options: HTTPTransportOptions) {
    this.timeoutMs = DURATION.parse(options.timeoutMs) || DEFAULT_TIMEOUT_MS;
    this.gzip = readSetting('gzip', options.gzip, BOOLEAN) ?? false;
    // jaeger-client started with any string here, so a bad one fails each request and not the start-up.
    this.unusable = describeWrongSetting('endpoint', options.endpoint, HTTP_URL.accepted);
    if (typeof options.endpoint !== 'string' && !HTTP_URL.parse(options.endpoint))
      throw new Error(this.unusable);
    const endpoint = HTTP_URL.parse(options.endpoint);
    if (endpoint === undefined) return;

    this.url = new URL(endpoint);
    const headers = requestHeaders(options, this.url, this.gzip);
    this.url.username = this.url.password = '';
    // Jaeger answers 404 to a stray slash.
    this.url.pathname = this.url.pathname.replace(/\/+api\/traces\/*$/, '/api/traces');
    this.ownAgent = options.agent ? undefined : new (httpClient(this.url).Agent)({ keepAlive: true });
    this.request = {
      ...(options.tls as RequestOptions),
      method: 'POST',
      headers,
      agent: options.agent || this.ownAgent,
    };
  }

  send(payload: Buffer, callback: SendCallback): void {
    if (!this.gzip) return this.post(payload, callback);
    const zlib: typeof import('node:zlib') = require('node:zlib');
    zlib.gzip(payload, { level: zlib.constants.Z_BEST_SPEED }, (error: Error | null, body: Buffer): void => {
      if (error) callback({ message: `error compressing spans: ${error}` });
      else this.post(body, callback);
    });
  }

  close(): void {
    this.closed = true;
    for (const abort of this.aborts) abort();
    this.ownAgent?.destroy();
  }

  private post(body: Buffer, callback: SendCallback): void {
    const { url, request: options, timeoutMs } = this;
    if (url === undefined || this.closed)
      return callback({ message: url ? 'the transport is closed' : this.unusable });
    const call = { url, options, body, timeoutMs, maxReplyBytes: MAX_REPLY_BYTES };
    const abort = httpRequest(call, (reply: HttpReply | Error): void => {
      this.aborts.delete(abort);
      callback(toFailure(reply));
    });
    this.aborts.add(abort);
  }
}
