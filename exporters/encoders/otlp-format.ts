import { Span } from '../../src/span/span';
import type { Process } from '../../src/tracer/process';
import { DEFAULT_LIMITER, type Limiter } from '../../src/values/limits';
import { type Tag, toTags } from '../../src/values/tags';
import { PACKAGE_NAME, VERSION } from '../../src/version';
import type { BatchFormat, EncodedScope } from './batch-format';
import type { ByteWriter } from './byte-writer';
import { type Fit, fitSpan, type SpanModel } from './fit-span';
import { encodeScope, OtlpEnvelope } from './otlp-envelope';
import { toOtlpSpan } from './otlp-mapping';
import { readSpan } from './otlp-reader';
import { type Attribute, cutAttribute, cutSpan, leastSize, type OtlpSpan } from './otlp-span';
import { OtlpValues } from './otlp-values';
import { writeSpan } from './otlp-writer';
import type { FinishedSpan } from './wire-span';

interface Scope {
  name: string;
  version?: string;
  schemaUrl?: string;
  attributes?: object;
  droppedAttributesCount?: number;
}

interface ResourceProcess extends Process {
  schemaUrl?: string;
}

const MODEL: SpanModel<OtlpSpan> = { leastSize, cut: cutSpan, write: writeSpan };
const OWN_SCOPE: Scope = { name: PACKAGE_NAME, version: VERSION };
const SERVICE_NAME = 'service.name';

/** OTLP for a sender: spans as OpenTelemetry reads them, grouped by resource and scope. */
export class OtlpFormat implements BatchFormat {
  private readonly processes = new WeakMap<object, ResourceProcess>();
  private readonly scopes = new WeakMap<Scope, EncodedScope>();

  processOf(span: FinishedSpan): Process | undefined {
    if (span.process !== undefined || !(span instanceof Span)) return span.process;
    const { resource } = span;
    let process = this.processes.get(resource);
    if (process === undefined) {
      process = {
        serviceName: span.serviceName,
        tags: toTags(resource.attributes),
        schemaUrl: resource.schemaUrl,
      };
      this.processes.set(resource, process);
    }
    return process;
  }

  scopeOf(span?: FinishedSpan): EncodedScope {
    const scope: Scope = span instanceof Span ? span.instrumentationScope : OWN_SCOPE;
    let encoded = this.scopes.get(scope);
    if (encoded === undefined) {
      const values = new OtlpValues(span?.limiter ?? DEFAULT_LIMITER);
      encoded = encodeScope({
        name: values.text(scope.name ?? ''),
        version: values.text(scope.version ?? ''),
        schemaUrl: values.text(scope.schemaUrl ?? ''),
        attributes: values.attributes(toTags(scope.attributes)),
        droppedAttributes: scope.droppedAttributesCount ?? 0,
      });
      this.scopes.set(scope, encoded);
    }
    return encoded;
  }

  envelopeFor(
    { serviceName, tags, schemaUrl }: ResourceProcess,
    limiter: Limiter,
    valueLength: number,
  ): OtlpEnvelope {
    const named = tags.some((tag: Tag): boolean => tag.key === SERVICE_NAME);
    const attributes = new OtlpValues(limiter).attributes(
      named ? tags : [...tags, { key: SERVICE_NAME, value: serviceName }],
    );
    return new OtlpEnvelope(
      attributes.map((attribute: Attribute): Attribute => cutAttribute(attribute, valueLength)),
      schemaUrl ?? '',
    );
  }

  write(span: FinishedSpan, limiter: Limiter, maxBytes: number, out: ByteWriter): Fit {
    return fitSpan(toOtlpSpan(span, limiter), maxBytes, MODEL, out);
  }

  rewrite(span: Buffer, maxBytes: number, out: ByteWriter): Fit {
    return fitSpan(readSpan(span), maxBytes, MODEL, out);
  }
}
