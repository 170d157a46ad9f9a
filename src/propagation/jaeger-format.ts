import { SpanContext } from '../context/span-context';
import { type Headers, nameBit } from './carriers';
import type { HeaderAccess, HeaderFormat } from './header-format';

/** `uber-trace-id: traceId:spanId:parentId:flags`. */
export class JaegerFormat implements HeaderFormat {
  readonly fields: readonly string[];
  readonly baggage = 'uberctx';
  private readonly headerBit: number;

  constructor(private readonly header: string) {
    this.fields = [header];
    this.headerBit = nameBit(header);
  }

  isWanted(nameBits: number, _hasTrace: boolean, headers: Headers): boolean {
    return (nameBits & this.headerBit) !== 0 || headers[this.header] !== undefined;
  }

  read(headers: Headers, access: HeaderAccess): SpanContext | undefined {
    const value = access.value(headers, this.header);
    if (value === undefined) return undefined;
    const context = SpanContext.fromString(value);
    if (context === null) access.countMalformed();
    return context ?? undefined;
  }

  write(context: SpanContext, carrier: object, access: HeaderAccess): void {
    if (context.isValid) access.set(carrier, this.header, context.toString());
  }
}
