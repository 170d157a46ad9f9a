import type { InstrumentationScope } from '../../src/otel-types';
import { OPENTRACING_SCOPE, Span } from '../../src/span/span';
import type { Process } from '../../src/span/process';
import { DEFAULT_LIMITER, type Limiter } from '../../src/limits/limits';
import { type Tag, toTags, toText } from '../../src/values/tags';
import type { BatchFormat, EncodedScope } from './batch-format';
import type { ByteWriter } from './byte-writer';
import { type Fit, fitSpan, type SpanModel } from './fit-span';
import { encodeScope, OtlpEnvelope } from './otlp-envelope';
import { toOtlpSpan } from './otlp-mapping';
import { readSpan } from './otlp-reader';
import { type Attribute, cutAttribute, cutSpan, leastSize, type OtlpSpan } from './otlp-span';
import { OtlpValues } from './otlp-values';
import { writeSpan } from './otlp-writer';
import { recordOf } from './span-records';
import type { FinishedSpan } from './wire-span';

/** SDK 3 gives a scope attributes. */
type Scope = InstrumentationScope & { attributes?: object; droppedAttributesCount?: number };

interface ResourceProcess extends Process {
  schemaUrl?: string;
}

const MODEL: SpanModel<OtlpSpan> = { leastSize, cut: cutSpan, write: writeSpan };
const SERVICE_NAME = 'service.name';

/** OTLP for a sender: spans as OpenTelemetry reads them, grouped by resource and scope. */
export class OtlpFormat implements BatchFormat {
  private readonly processes = new WeakMap<object, ResourceProcess>();
  private readonly scopes = new WeakMap<Scope, EncodedScope>();

  processOf(span: FinishedSpan): Process | undefined {
    if (!(span instanceof Span)) return span.process;
    // Not the `resource` property, under which old code may keep a note of its own.
    const resource = span.otelSide?.resource ?? span.recorder.resource;
    if (resource.asyncAttributesPending) return span.process;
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
    const scope: Scope = span?.otelScope ?? OPENTRACING_SCOPE;
    let encoded = this.scopes.get(scope);
    if (encoded === undefined) {
      const values = new OtlpValues(span?.limiter ?? DEFAULT_LIMITER);
      encoded = encodeScope({
        name: values.text(toText(scope.name ?? '')),
        version: values.text(toText(scope.version ?? '')),
        schemaUrl: values.text(toText(scope.schemaUrl ?? '')),
        attributes: values.ofAttributes(toTags(scope.attributes)),
        droppedAttributes: scope.droppedAttributesCount ?? 0,
      });
      this.scopes.set(scope, encoded);
    }
    return encoded;
  }

  envelopeFor({ serviceName, tags, schemaUrl }: ResourceProcess, valueLength: number): OtlpEnvelope {
    const named = tags.some((tag: Tag): boolean => tag.key === SERVICE_NAME);
    const attributes = new OtlpValues(DEFAULT_LIMITER).ofAttributes(
      named ? tags : [...tags, { key: SERVICE_NAME, value: serviceName }],
    );
    return new OtlpEnvelope(
      attributes.map((attribute: Attribute): Attribute => cutAttribute(attribute, valueLength)),
      schemaUrl ?? '',
    );
  }

  write(finished: FinishedSpan, limiter: Limiter, maxBytes: number, out: ByteWriter): Fit {
    const values = new OtlpValues(limiter);
    const span = toOtlpSpan(recordOf(finished), values);
    // A span of plain values is known to be small, which saves measuring it first.
    if (values.plainLength <= maxBytes) {
      const start = out.length;
      writeSpan(span, out);
      if (out.length - start <= maxBytes) return 'whole';
      out.length = start;
    }
    return fitSpan(span, maxBytes, MODEL, out);
  }

  rewrite(span: Buffer, maxBytes: number, out: ByteWriter): Fit {
    return fitSpan(readSpan(span), maxBytes, MODEL, out);
  }
}
