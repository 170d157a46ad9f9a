import { URL } from 'node:url';
import type { Agent, OutgoingHttpHeaders } from 'node:http';
import type { RequestOptions } from 'node:https';
import type { ConnectionOptions } from 'node:tls';
import { percentDecode } from '../../src/propagation/header-encoding';
import {
  createAgent,
  httpClient,
  type HttpReply,
  httpRequest,
  proxyOf,
} from '../../src/runtime/http-request';
import {
  BOOLEAN,
  describeWrongSetting,
  DURATION,
  isUsableUrl,
  readSetting,
  TEXT,
  type ValueKind,
} from '../../src/values/setting-values';
import { SmallSet } from '../../src/runtime/small-set';
import { toText } from '../../src/values/tags';
import { OTLP_CONTENT_TYPE } from '../encoders/otlp-encoder';
import { readPartialSuccess, readStatus, RETRYABLE_HTTP_STATUSES } from './otlp-replies';
import {
  checkedHeaders,
  describeError,
  gzip,
  MAX_MESSAGE_BYTES,
  MAX_REPLY_BYTES,
  MAX_RETRY_AFTER_MS,
} from './requests';
import { withoutSecrets } from './secrets';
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

function requestHeaders(options: HTTPTransportOptions, url: URL, compressed: boolean): OutgoingHttpHeaders {
  const auth = authorization(options, url);
  return checkedHeaders({
    ...(auth && { authorization: auth }),
    ...(compressed && { 'content-encoding': 'gzip' }),
    ...options.headers,
  });
}

function retryAfterMs(header: string | undefined): number | undefined {
  if (header === undefined) return undefined;
  const ms = /^[\d.]+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return ms > 0 ? Math.min(ms, MAX_RETRY_AFTER_MS) : undefined;
}

function toFailure(reply: HttpReply | Error, isOtlp: boolean): TransportFailure | undefined {
  if (!('status' in reply))
    return { message: `error sending spans over HTTP: ${describeError(reply)}`, retryable: true };
  const { status } = reply;
  if (status >= 200 && status < 300) return isOtlp ? readPartialSuccess(reply.body) : undefined;
  const retryable = isOtlp ? RETRYABLE_HTTP_STATUSES.includes(status) : status === 429 || status >= 500;
  const explanation = isOtlp ? readStatus(reply.body).message : '';
  return {
    message: `error sending spans over HTTP: server responded with HTTP ${status}${explanation && ` (${explanation})`}`,
    retryable,
    retryAfterMs: retryable ? retryAfterMs(reply.headers['retry-after']) : undefined,
    tooLarge: status === 413,
  };
}

export class HTTPTransport implements Transport {
  readonly maxPayloadBytes: number = MAX_MESSAGE_BYTES;
  readonly timeoutMs: number;
  /** @internal */ readonly url: URL | undefined;
  /** @internal */ readonly request: RequestOptions = {};
  private readonly unusable: string;
  private readonly gzip: boolean;
  private readonly typeGiven: boolean = false;
  private ownAgent: Agent | undefined;
  private readonly aborts = new SmallSet<() => void>();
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
    this.typeGiven = 'content-type' in headers;
    headers['content-type'] ??= 'application/x-thrift';
    this.url.username = this.url.password = '';
    // Jaeger answers 404 to a stray slash.
    this.url.pathname = this.url.pathname.replace(/\/+api\/traces\/*$/, '/api/traces');
    this.ownAgent = options.agent ? undefined : createAgent(this.url, { keepAlive: true });
    this.request = {
      ...(options.tls as RequestOptions),
      method: 'POST',
      headers,
      agent: options.agent || this.ownAgent,
    };
  }

  send(payload: Buffer, callback: SendCallback, contentType?: string): void {
    if (!this.gzip) return this.post(payload, callback, contentType);
    gzip(payload, callback, (body: Buffer): void => this.post(body, callback, contentType));
  }

  close(): void {
    this.closed = true;
    for (const abort of this.aborts) abort();
    this.ownAgent?.destroy();
  }

  private post(body: Buffer, callback: SendCallback, contentType: string | undefined): void {
    const { url, request, timeoutMs } = this;
    if (url === undefined || this.closed)
      return callback({ message: url ? 'the transport is closed' : this.unusable });
    this.followProxy(url);
    const options =
      contentType === undefined || this.typeGiven
        ? request
        : { ...request, headers: { ...request.headers, 'content-type': contentType } };
    const call = { url, options, body, timeoutMs, maxReplyBytes: MAX_REPLY_BYTES };
    const abort = httpRequest(call, (reply: HttpReply | Error): void => {
      this.aborts.delete(abort);
      withoutSecrets(
        callback,
        options.headers ?? {},
        url,
      )(toFailure(reply, contentType === OTLP_CONTENT_TYPE));
    });
    this.aborts.add(abort);
  }

  /** The application may set its proxy after it has made the tracer. */
  private followProxy(url: URL): void {
    const { ownAgent, request } = this;
    if (ownAgent === undefined || request.agent !== ownAgent) return;
    if (proxyOf(ownAgent) === proxyOf(httpClient(url).globalAgent)) return;
    ownAgent.destroy();
    request.agent = this.ownAgent = createAgent(url, { keepAlive: true });
  }
}
