import { createSocket, type Socket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { gunzipSync } from 'node:zlib';
import { decodeBatch, decodeDatagram } from '../../exporters/encoders/thrift-decoder';
import type { ThriftBatch } from '../../exporters/encoders/thrift-objects';
import { toText } from '../../src/values/tags';
import { type ReceivedSpan, toReceivedSpans } from './received-span';

export interface ReceiverOptions {
  host: string;
  /** Each takes both protocols. 0 picks a free port. */
  udpPorts: number[];
  httpPort: number;
  /** For one request, after decompression. */
  maxBodyBytes: number;
  onSpans(spans: ReceivedSpan[]): void;
  onRefused(reason: string): void;
}

export interface Receiver {
  udpPorts: number[];
  httpPort: number;
  close(): void;
}

export const DEFAULT_MAX_BODY_BYTES = 16 * 1024 * 1024;
const THRIFT_TYPES = /^\s*application\/(x-thrift|vnd\.apache\.thrift\.binary)\s*(;|$)/i;

function serveCollector(request: IncomingMessage, response: ServerResponse, options: ReceiverOptions): void {
  const refuse = (status: number, reason: string): void => {
    if (response.headersSent) return;
    options.onRefused(reason);
    response.writeHead(status, { 'content-type': 'text/plain', connection: 'close' }).end(`${reason}\n`);
  };
  const tooLarge = (): void => refuse(413, `a request is larger than ${options.maxBodyBytes} bytes`);
  request.on('error', (): void => {});
  if (request.url?.split('?', 1)[0] !== '/api/traces') return refuse(404, 'spans go to /api/traces');
  if (request.method !== 'POST') return refuse(405, 'spans must be sent by POST');
  if (!THRIFT_TYPES.test(request.headers['content-type'] ?? ''))
    return refuse(400, 'the content type must be application/x-thrift');

  const chunks: Buffer[] = [];
  let size = 0;
  request.on('data', (chunk: Buffer): void => {
    size += chunk.length;
    if (size > options.maxBodyBytes) tooLarge();
    else chunks.push(chunk);
  });
  request.on('end', (): void => {
    if (response.headersSent) return;
    let batch: ThriftBatch;
    try {
      const body = Buffer.concat(chunks);
      const zipped = /gzip/i.test(request.headers['content-encoding'] ?? '');
      batch = decodeBatch(zipped ? gunzipSync(body, { maxOutputLength: options.maxBodyBytes }) : body);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') return tooLarge();
      return refuse(400, `a request is not a Jaeger batch: ${toText(error)}`);
    }
    options.onSpans(toReceivedSpans(batch));
    response.writeHead(202).end();
  });
}

function serveAgent(datagram: Buffer, options: ReceiverOptions): void {
  let batch: ThriftBatch;
  try {
    batch = decodeDatagram(datagram);
  } catch (error) {
    return options.onRefused(`a datagram is not a Jaeger batch: ${toText(error)}`);
  }
  options.onSpans(toReceivedSpans(batch));
}

function enlargeBuffer(socket: Socket): void {
  try {
    socket.setRecvBufferSize(4 * 1024 * 1024);
  } catch {
    // Linux grants what it can; other systems refuse, and keep their default.
  }
}

/** A small stand-in for Jaeger's agent and collector ports. It stores nothing. */
export async function startReceiver(options: ReceiverOptions): Promise<Receiver> {
  const sockets: Socket[] = [];
  const server: Server = createServer((request: IncomingMessage, response: ServerResponse): void =>
    serveCollector(request, response, options),
  );
  const close = (): void => {
    for (const socket of sockets.splice(0)) socket.close();
    server.close().closeAllConnections();
  };
  try {
    for (const port of options.udpPorts) {
      const socket = createSocket(options.host.includes(':') ? 'udp6' : 'udp4');
      sockets.push(socket.on('message', (datagram: Buffer): void => serveAgent(datagram, options)));
      await once(socket.bind(port, options.host), 'listening');
      enlargeBuffer(socket);
    }
    await once(server.listen(options.httpPort, options.host), 'listening');
  } catch (error) {
    close();
    throw error;
  }
  const udpPorts = sockets.map((socket: Socket): number => socket.address().port);
  return { udpPorts, httpPort: (server.address() as AddressInfo).port, close };
}
