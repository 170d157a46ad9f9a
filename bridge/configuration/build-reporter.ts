import { diag } from '@opentelemetry/api';
import { LoggingReporter, NoopReporter } from '../../exporters/reporters/basic-reporters';
import { CompositeReporter } from '../../exporters/reporters/composite-reporter';
import { RemoteReporter } from '../../exporters/reporters/remote-reporter';
import type { BatchingSender, BatchingSenderOptions } from '../../exporters/senders/batching-sender';
import { HTTPSender } from '../../exporters/senders/http-sender';
import { OTLPSender } from '../../exporters/senders/otlp-sender';
import { UDPSender } from '../../exporters/senders/udp-sender';
import type { Logger } from '../../src/runtime/logger';
import type { Reporter } from '../../src/tracer/reporter';
import { otlpDestination } from './otlp-settings';
import { rerouteReporter } from './reroute-reporter';
import type { Resolved, Settings, Shared } from './settings';
import type { ReporterConfig } from './types';
import type { ExporterName } from './variable-kinds';

function jaegerSender(settings: Settings, config: Partial<ReporterConfig>): BatchingSender {
  const endpoint = settings.resolved.get('config.reporter.collectorEndpoint');
  if (endpoint !== undefined) {
    // With another scheme, jaeger-client crashed at its first flush. With none, it ran and sent nothing.
    settings.refuse('config.reporter.collectorEndpoint', ({ given }: Resolved): boolean =>
      /^\s*(?!https?:)[\w.+-]+:/i.test(String(given)),
    );
    return new HTTPSender({ ...config, endpoint: String(endpoint.value ?? endpoint.given) });
  }
  // It took a variable that is no number, such as the URL that Kubernetes puts in JAEGER_AGENT_PORT, as unset.
  settings.refuse(
    'config.reporter.agentPort',
    ({ value, given, source }: Resolved): boolean =>
      value === undefined && (source.startsWith('config.') || Boolean(parseInt(String(given)))),
  );
  settings.refuse('config.reporter.agentSocketType', (): boolean => true);
  return new UDPSender({
    ...config,
    host: config.agentHost,
    port: config.agentPort,
    protocol: config.agentProtocol,
    socketType: config.agentSocketType,
    addressRefreshMs: config.disableAddressRefresh ? 0 : config.addressRefreshMs,
  });
}

/** It shares the limits of `config.reporter`, but never Jaeger's credentials, headers or certificates. */
function otlpSender(settings: Settings, config: Partial<ReporterConfig>): BatchingSender {
  const { maxQueueBytes, maxQueueSize, flushTimeoutMs, retryForMs } = config;
  const { maxBatchBytes, maxSpanBatchSize, maxConcurrentRequests } = config;
  return new OTLPSender({
    ...{ maxQueueBytes, maxQueueSize, flushTimeoutMs, retryForMs },
    ...{ maxBatchBytes, maxSpanBatchSize, maxConcurrentRequests },
    ...otlpDestination(settings),
  });
}

export function buildSender(
  settings: Settings,
  exporter: ExporterName,
  overrides: BatchingSenderOptions = {},
): BatchingSender {
  const config = { ...settings.section<ReporterConfig>('config.reporter'), ...overrides };
  return exporter === 'otlp' ? otlpSender(settings, config) : jaegerSender(settings, config);
}

/** Beside another destination, a failure has to say whose it is. */
function namedLogger(exporter: ExporterName, logger: Logger): Logger {
  return {
    info: (message: string): void => logger.info(`${exporter} exporter: ${message}`),
    error: (message: string): void => logger.error(`${exporter} exporter: ${message}`),
  };
}

function combine(reporters: Reporter[]): Reporter {
  return reporters.length > 1 ? new CompositeReporter(reporters) : (reporters[0] ?? new NoopReporter());
}

export function buildReporter(settings: Settings, { logger, metrics }: Shared): Reporter {
  const own = settings.get<Reporter>('options.reporter');
  if (own && typeof own.report !== 'function' && typeof own.setProcess !== 'function') {
    throw new Error('options.reporter must be a reporter object. Settings belong in config.reporter.');
  }
  const { exporters } = settings;
  const { logSpans, flushIntervalMs } = settings.section<ReporterConfig>('config.reporter');
  const reporterFor = (exporter: ExporterName): Reporter =>
    new RemoteReporter(buildSender(settings, exporter), {
      bufferFlushInterval: flushIntervalMs,
      logger: exporters.length > 1 ? namedLogger(exporter, logger || diag) : logger,
      metrics,
    });
  if (!own)
    return combine([...(logSpans ? [new LoggingReporter(logger)] : []), ...exporters.map(reporterFor)]);
  if (!settings.otelMode) return own;
  const makeSender = (): BatchingSender => buildSender(settings, 'otlp');
  const { kept, lacksOtlp } = rerouteReporter(own, exporters, makeSender);
  return lacksOtlp ? combine([kept, reporterFor('otlp')]) : kept;
}
