/** A host as a URL writes it. */
export function bracketIpv6(host: string): string {
  return /^[^[].*:.*:|^::/.test(host) ? `[${host}]` : host;
}

/** A host as a socket takes it. */
export function unbracketIpv6(host: string): string {
  return host.replace(/^\[(.*)\]$/, '$1');
}
