import type { Attributes } from '@opentelemetry/api';
import type { RawResourceAttribute, Resource } from '../otel-types';
import { isThenable } from '../runtime/callbacks';
import { addAttributes } from './jaeger-view';
import { toAttributes } from './otel-values';
import { DEFAULT_LIMITER, PrintBudget } from '../limits/limits';
import { type Tag, toText } from '../values/tags';
import { PACKAGE_NAME, VERSION } from '../version';
import type { Process } from './process';

class FixedResource implements Resource {
  readonly asyncAttributesPending = false;

  constructor(readonly attributes: Attributes) {}

  async waitForAsyncAttributes(): Promise<void> {}

  getRawAttributes(): RawResourceAttribute[] {
    return Object.entries(this.attributes);
  }

  merge(other: Resource | null): Resource {
    if (other === null || other === undefined) return this;
    if (other instanceof FixedResource) return new FixedResource({ ...this.attributes, ...other.attributes });
    // The SDK's resources may hold promises, so its own class does the work. The last one merged wins.
    return other.merge(this).merge(other);
  }
}

/** A process as OTel sees it. */
export function toResource(process: Process): Resource {
  return new FixedResource({
    'telemetry.sdk.language': 'nodejs',
    'telemetry.sdk.name': PACKAGE_NAME,
    'telemetry.sdk.version': VERSION,
    ...toAttributes(process.tags, new PrintBudget(DEFAULT_LIMITER)),
    'service.name': toText(process.serviceName),
  });
}

/** One `Process` for each resource, so that its spans share batches. */
export class ResourceProcesses {
  private readonly known = new WeakMap<Resource, { process: Process; settled: boolean }>();

  constructor(
    private readonly defaultServiceName: string,
    private readonly extraTags: readonly Tag[] = [],
  ) {}

  of(resource: Resource): Process {
    const settled = !resource.asyncAttributesPending;
    const known = this.known.get(resource);
    if (known?.settled === settled) return known.process;
    if (!settled) resource.waitForAsyncAttributes?.().catch((): void => {});
    // Reading `attributes` early makes the SDK log an error. In the raw list the first of a key wins.
    const entries = settled
      ? Object.entries(resource.attributes)
      : resource
          .getRawAttributes()
          .filter(([, value]): boolean => value !== undefined && !isThenable(value))
          .reverse();
    const { 'service.name': serviceName, ...attributes } = Object.fromEntries(entries) as Attributes;
    for (const { key } of this.extraTags) delete attributes[key];
    const tags = addAttributes([...this.extraTags], attributes);
    const process = { serviceName: toText(serviceName || this.defaultServiceName), tags };
    this.known.set(resource, { process, settled });
    return process;
  }
}
