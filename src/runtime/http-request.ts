import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { RequestOptions } from 'node:https';
import type { Socket } from 'node:net';
import { untraced } from './untraced';

export interface HttpCall {
  url: URL;
  options?: RequestOptions;
  body?: Uint8Array;
  /** For the whole exchange: a server that drips bytes does not extend it. */
  timeoutMs: number;
  /** A longer reply is cut off, and the connection dropped. */
  maxReplyBytes: number;
  /** Someone waits for the outcome, so the request keeps the process alive after all. */
  awaited?: boolean;
}

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: Buffer;
  complete: boolean;
}

export type HttpClient = typeof import('node:https');

/** Loaded on first use: an application that reports over UDP never pays for TLS. */
export function httpClient(url: URL): HttpClient {
  return url.protocol === 'https:' ? require('node:https') : require('node:http');
}

/**
 * Makes one untraced request that does not keep the process alive, and calls back exactly once. Once
 * a status has arrived the outcome is a reply, whatever happens to its body. Returns a way to abort.
 */
export function httpRequest(call: HttpCall, callback: (outcome: HttpReply | Error) => void): () => void {
  let request: ClientRequest | undefined;
  let response: IncomingMessage | undefined;
  let ended = false;
  const chunks: Buffer[] = [];
  let received = 0;

  const end = (error?: Error): void => {
    if (ended) return;
    ended = true;
    clearTimeout(timer);
    // A server may answer before it has read the body, which leaves the connection unusable.
    if (error !== undefined || !request?.writableFinished) request?.destroy();
    if (response === undefined) return callback(error as Error);
    const { statusCode: status = 0, headers } = response;
    callback({ status, headers, body: Buffer.concat(chunks), complete: error === undefined });
  };
  const timer = setTimeout(
    (): void => end(new Error(`timed out after ${call.timeoutMs} ms`)),
    call.timeoutMs,
  );
  if (!call.awaited) timer.unref();

  const read = (incoming: IncomingMessage): void => {
    response = incoming;
    incoming.on('error', end).on('end', end);
    incoming.on('data', (chunk: Buffer): void => {
      received += chunk.length;
      if (received > call.maxReplyBytes) end(new Error('reply too long'));
      else chunks.push(chunk);
    });
  };
  try {
    untraced((): void => {
      request = httpClient(call.url).request(call.url, call.options ?? {}, read);
      request.on('error', end).on('socket', (socket: Socket): void => void socket.unref?.());
      request.end(call.body);
    });
  } catch (error) {
    process.nextTick(end, error);
  }
  return (): void => end(new Error('aborted'));
}
