// OpenTracing's tags under the names of OpenTelemetry's semantic conventions. The OTLP encoder,
// `migrate --conventions` and `compare` all read this one table.
import { upTo } from './tags';

/** Which end of a call a span describes. */
export type Role = 'client' | 'server';

/** Takes a kind by its name in `span.kind`. */
export function roleOf(kind: string | undefined): Role | undefined {
  return kind === 'server' ? 'server' : kind === 'client' || kind === 'producer' ? 'client' : undefined;
}

export interface Convention {
  /** OpenTracing's name. */
  readonly tag: string;
  /** The current name. */
  readonly name: string;
  /** Absent if it holds for every span. */
  readonly role?: Role;
  /** The value under the current name, or undefined if the tag's value gives none. */
  readonly convert: (value: unknown) => string | number | undefined;
}

export const HTTP_STATUS_CODE = 'http.response.status_code';

const HTTP_METHODS = new Set('CONNECT DELETE GET HEAD OPTIONS PATCH POST PUT QUERY TRACE'.split(' '));
const DATABASE_SYSTEMS = new Map([
  ['sql', 'other_sql'],
  ['postgres', 'postgresql'],
  ['pg', 'postgresql'],
  ['mongo', 'mongodb'],
  ['mssql', 'microsoft.sql_server'],
  ['oracle', 'oracle.db'],
  ['db2', 'ibm.db2'],
  ['dynamodb', 'aws.dynamodb'],
]);
const CREDENTIALS = /^((?:[a-z][a-z\d+.-]*:)?\/\/)[^/?#]*@/i;
const ORIGIN = /^[a-z][a-z\d+.-]*:\/\/[^/?#]*/i;

function text(value: unknown): string | undefined {
  return typeof value === 'string' && value !== '' ? value : undefined;
}

function wholeNumber(value: unknown): number | undefined {
  const number = typeof value === 'string' && /^\d{1,9}$/.test(value) ? Number(value) : value;
  return Number.isInteger(number) ? (number as number) : undefined;
}

function httpMethod(value: unknown): string | undefined {
  const method = text(value);
  if (method === undefined || HTTP_METHODS.has(method)) return method;
  return HTTP_METHODS.has(method.toUpperCase()) ? method.toUpperCase() : '_OTHER';
}

function fullUrl(value: unknown): string | undefined {
  const url = text(value);
  return url?.includes('@') ? url.replace(CREDENTIALS, '$1') : url;
}

export function pathOf(url: string): string {
  const path = upTo(upTo(url, '#'), '?');
  return path.startsWith('/') ? path : path.replace(ORIGIN, '') || '/';
}

function urlPath(value: unknown): string | undefined {
  const url = text(value);
  return url && pathOf(url);
}

function urlQuery(value: unknown): string | undefined {
  const url = upTo(text(value) ?? '', '#');
  return text(url.slice(upTo(url, '?').length + 1));
}

/** OpenTracing also allows an IPv4 address as one 32-bit number. */
function ipv4(value: unknown): string | undefined {
  if (typeof value !== 'number') return text(value);
  return [24, 16, 8, 0].map((shift: number): number => (value >>> shift) & 0xff).join('.');
}

function databaseSystem(value: unknown): string | undefined {
  const name = text(value)?.toLowerCase();
  return name && (DATABASE_SYSTEMS.get(name) ?? name);
}

export const CONVENTIONS: readonly Convention[] = [
  { tag: 'http.method', name: 'http.request.method', convert: httpMethod },
  { tag: 'http.status_code', name: HTTP_STATUS_CODE, convert: wholeNumber },
  { tag: 'http.url', name: 'url.full', role: 'client', convert: fullUrl },
  { tag: 'http.url', name: 'url.path', role: 'server', convert: urlPath },
  { tag: 'http.url', name: 'url.query', role: 'server', convert: urlQuery },
  { tag: 'peer.hostname', name: 'server.address', role: 'client', convert: text },
  { tag: 'peer.hostname', name: 'client.address', role: 'server', convert: text },
  { tag: 'peer.port', name: 'server.port', role: 'client', convert: wholeNumber },
  { tag: 'peer.port', name: 'client.port', role: 'server', convert: wholeNumber },
  { tag: 'peer.ipv4', name: 'network.peer.address', convert: ipv4 },
  { tag: 'peer.ipv6', name: 'network.peer.address', convert: text },
  { tag: 'db.type', name: 'db.system.name', convert: databaseSystem },
  { tag: 'db.statement', name: 'db.query.text', convert: text },
  { tag: 'db.instance', name: 'db.namespace', convert: text },
  { tag: 'message_bus.destination', name: 'messaging.destination.name', convert: text },
];

/** Whether an HTTP status makes a span an error, with the code as its `error.type`. A 4xx is the client's fault. */
export function isHttpError(statusCode: number, role: Role | undefined): boolean {
  return statusCode >= (role === 'client' ? 400 : 500);
}
