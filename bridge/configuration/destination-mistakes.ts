import { URL } from 'node:url';
import { BASE_ENDPOINT_VARIABLE, otlpEndpoint, TRACES_PATH } from './otlp-settings';
import { type Settings, valueAt } from './settings';
import { EXPORTERS, OTLP } from './settings-table';

const PORT_USES: Record<number, string> = {
  4317: 'OTLP over gRPC',
  4318: 'OTLP over HTTP',
  5775: 'Zipkin Thrift over UDP',
  5778: 'sampling strategies',
  6831: 'the UDP agent (config.reporter.agentPort, JAEGER_AGENT_PORT)',
  6832: 'the UDP agent (config.reporter.agentPort, JAEGER_AGENT_PORT)',
  9411: 'Zipkin',
  14250: 'Jaeger over gRPC',
  14268: 'the HTTP collector (config.reporter.collectorEndpoint, JAEGER_ENDPOINT)',
  16686: "Jaeger's user interface",
};

function jaegerMistakes(settings: Settings): string[] {
  const messages: string[] = [];
  const find = (key: string): { value: unknown; source: string } | undefined => {
    const resolved = settings.resolved.get(`config.reporter.${key}`);
    return resolved?.value === undefined ? undefined : resolved;
  };
  const [endpoint, host, port] = [find('collectorEndpoint'), find('agentHost'), find('agentPort')];
  if (endpoint !== undefined) {
    const url = new URL(String(endpoint.value));
    const use = url.port === '14268' ? undefined : PORT_USES[Number(url.port)];
    if (use)
      messages.push(
        `${endpoint.source} has port ${url.port}, which is for ${use}. Jaeger Thrift goes to 14268` +
          `${use.startsWith('OTLP') ? ', and JAEGER_EXPORTERS=otlp sends OTLP' : ''}.`,
      );
    else if (url.port === '14268' && url.pathname === '/')
      messages.push(`${endpoint.source} lacks the path /api/traces.`);
    if (!find('username') !== !find('password'))
      messages.push('A user name and a password work only together.');
    return messages;
  }
  if (host !== undefined && /\/|^[^:]*:\d+$|\]:\d+$/.test(String(host.value))) {
    messages.push(
      `${host.source} must be a host name alone. A port belongs in config.reporter.agentPort (JAEGER_AGENT_PORT), ` +
        'and a URL in config.reporter.collectorEndpoint (JAEGER_ENDPOINT).',
    );
  }
  const use = port?.value === 6831 || port?.value === 6832 ? undefined : PORT_USES[Number(port?.value)];
  if (use)
    messages.push(
      `${port?.source} is ${port?.value}, which is for ${use}. The agent's ports are 6831 and 6832.`,
    );
  const protocol = find('agentProtocol');
  if (protocol !== undefined && port?.value === (protocol.value === 'binary' ? 6831 : 6832) && port) {
    messages.push(
      `${protocol.source} is ${protocol.value}, but port ${port.value} takes the other protocol.`,
    );
  }
  return messages;
}

function otlpMistakes(settings: Settings): string[] {
  const endpoint = otlpEndpoint(settings);
  if (endpoint === undefined) return [];
  const { port, pathname, username, protocol: scheme } = new URL(endpoint);
  const protocol = settings.get(`${OTLP}.protocol`) ?? 'http/protobuf';
  const source = settings.sourceOf(`${OTLP}.endpoint`);
  const messages: string[] = [];
  const defaultPort = protocol === 'grpc' ? '4317' : '4318';
  const use = port === defaultPort ? undefined : PORT_USES[Number(port)];
  if (use) {
    messages.push(
      `${source} has port ${port}, which is for ${use}. ` +
        `The protocol (OTEL_EXPORTER_OTLP_PROTOCOL) is ${protocol}, which goes to ${defaultPort}.`,
    );
  }
  if (protocol !== 'grpc' && pathname === '/')
    messages.push(`${source} is used as it is, and lacks the path ${TRACES_PATH}.`);
  if (source === BASE_ENDPOINT_VARIABLE && pathname.endsWith(TRACES_PATH.repeat(2)))
    messages.push(
      `${source} gets ${TRACES_PATH} added. A whole URL belongs in OTEL_EXPORTER_OTLP_TRACES_ENDPOINT.`,
    );
  if (protocol === 'grpc' && username)
    messages.push(`gRPC ignores the credentials in ${source}. They belong in a header.`);
  const hasTls = [...settings.resolved.keys()].some((path: string): boolean =>
    path.startsWith(`${OTLP}.tls`),
  );
  if (hasTls && scheme === 'http:')
    messages.push('Certificates are set for OTLP, but its endpoint does not use TLS.');
  return messages;
}

export function destinationMistakes(settings: Settings): string[] {
  const { exporters, given } = settings;
  const source = settings.sourceOf(EXPORTERS);
  if (exporters.length === 0 && !settings.otelMode)
    return source ? [`${source} was ignored, since options.reporter is set.`] : [];
  return [
    ...(!source && valueAt(given, OTLP)
      ? [`${OTLP} does nothing until ${EXPORTERS} (JAEGER_EXPORTERS) names otlp.`]
      : []),
    ...(exporters.includes('jaeger') ? jaegerMistakes(settings) : []),
    ...(exporters.includes('otlp') ? otlpMistakes(settings) : []),
  ];
}
