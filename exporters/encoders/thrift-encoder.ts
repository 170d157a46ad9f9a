import { REFERENCE_CHILD_OF } from 'opentracing';
import { Id } from '../../src/context/id';
import type { SpanReference } from '../../src/context/references';
import { choiceKind, readSetting } from '../../src/values/setting-values';
import { BinaryWriter } from './binary-protocol';
import { ByteWriter } from './byte-writer';
import { CompactWriter } from './compact-protocol';
import {
  type BatchHeader,
  Double,
  type Encoder,
  type WireSpan,
  type WireTag,
  type WireValue,
} from './encoder';
import type { ProtocolWriter, ThriftProtocol } from './protocol';
import { decodeSpan } from './thrift-decoder';
import { fromThriftSpan } from './thrift-objects';

export const PROTOCOL = choiceKind<ThriftProtocol>('binary', 'compact');

export interface ThriftEncoderOptions {
  /** Default binary. */
  protocol?: ThriftProtocol;
  /** An agent (the default) takes an `emitBatch` call with seqNo and stats; a collector a bare Batch. */
  destination?: 'agent' | 'collector';
}

// jaeger.thrift's TagType.
const STRING = 0;
const DOUBLE = 1;
const BOOL = 2;
const LONG = 3;
const BINARY = 4;

/** Writes jaeger.thrift straight into the batch, with no objects in between. Field ids are the IDL's. */
export class ThriftEncoder implements Encoder {
  readonly protocol: ThriftProtocol;
  private readonly forAgent: boolean;
  private readonly writer: ProtocolWriter;
  private readonly frameBytes = new ByteWriter();

  constructor(options: ThriftEncoderOptions = {}) {
    this.protocol = readSetting('protocol', options.protocol, PROTOCOL) ?? 'binary';
    this.forAgent =
      readSetting('destination', options.destination, choiceKind('agent', 'collector')) !== 'collector';
    this.writer = this.protocol === 'binary' ? new BinaryWriter() : new CompactWriter();
  }

  writeSpan(span: WireSpan, out: ByteWriter): void {
    const { writer } = this;
    const { references, logs } = span;
    const { trace = Id.ZERO, span: id = Id.ZERO, parent = Id.ZERO, flags } = span.context();
    writer.i64(out, 1, 1, trace.word2, trace.word3);
    writer.i64(out, 2, 1, trace.word0, trace.word1);
    writer.i64(out, 3, 1, id.word2, id.word3);
    writer.i64(out, 4, 1, parent.word2, parent.word3);
    writer.string(out, 5, 1, span.operationName);
    writer.structList(out, 6, 1, references.length);
    for (const reference of references) this.writeReference(out, reference);
    writer.i32(out, 7, 1, flags);
    this.writeInteger(out, 8, 1, Math.round(span.startMs * 1000));
    this.writeInteger(out, 9, 1, Math.round(span.durationMs * 1000));
    this.writeTags(out, 10, span.tags);
    writer.structList(out, 11, 1, logs.length);
    for (const log of logs) {
      this.writeInteger(out, 1, 1, Math.round(log.timestamp * 1000));
      this.writeTags(out, 2, log.fields);
      writer.stop(out);
    }
    writer.stop(out);
  }

  frame({ process, spanCount, seqNo, stats }: BatchHeader): [Uint8Array, Uint8Array] {
    const { writer, frameBytes: out } = this;
    if (this.forAgent) {
      writer.message(out);
      writer.struct(out, 1, 1);
    }
    writer.struct(out, 1, 1);
    writer.string(out, 1, 1, process.serviceName);
    this.writeTags(out, 2, process.tags);
    writer.stop(out);
    writer.structList(out, 2, 1, spanCount);
    const head = out.take();
    if (this.forAgent) {
      this.writeInteger(out, 3, 1, seqNo);
      writer.struct(out, 4, 1);
      this.writeInteger(out, 1, 1, stats.fullQueueDroppedSpans);
      this.writeInteger(out, 2, 1, stats.tooLargeDroppedSpans);
      this.writeInteger(out, 3, 1, stats.failedToEmitSpans);
      writer.stop(out);
      writer.stop(out);
    }
    writer.stop(out);
    return [head, out.take()];
  }

  readSpan(bytes: Buffer): WireSpan {
    return fromThriftSpan(decodeSpan(bytes, this.protocol)) as WireSpan;
  }

  private writeReference(out: ByteWriter, reference: SpanReference): void {
    const { writer } = this;
    const { trace = Id.ZERO, span = Id.ZERO } = reference.referencedContext();
    writer.i32(out, 1, 1, reference.type() === REFERENCE_CHILD_OF ? 0 : 1);
    writer.i64(out, 2, 1, trace.word2, trace.word3);
    writer.i64(out, 3, 1, trace.word0, trace.word1);
    writer.i64(out, 4, 1, span.word2, span.word3);
    writer.stop(out);
  }

  private writeInteger(out: ByteWriter, id: number, step: number, value: number): void {
    this.writer.i64(out, id, step, Math.floor(value / 2 ** 32) | 0, value | 0);
  }

  private writeTags(out: ByteWriter, id: number, tags: readonly WireTag[]): void {
    const { writer } = this;
    writer.structList(out, id, 1, tags.length);
    for (const { key, value } of tags) {
      writer.string(out, 1, 1, key);
      if (typeof value === 'string') {
        writer.i32(out, 2, 1, STRING);
        writer.string(out, 3, 1, value);
      } else {
        this.writeOtherValue(out, value);
      }
      writer.stop(out);
    }
  }

  private writeOtherValue(out: ByteWriter, value: Exclude<WireValue, string>): void {
    const { writer } = this;
    if (typeof value === 'number' && Number.isSafeInteger(value)) {
      writer.i32(out, 2, 1, LONG);
      this.writeInteger(out, 6, 4, value);
    } else if (typeof value === 'boolean') {
      writer.i32(out, 2, 1, BOOL);
      writer.bool(out, 5, 3, value);
    } else if (typeof value === 'number' || value instanceof Double) {
      writer.i32(out, 2, 1, DOUBLE);
      writer.double(out, 4, 2, typeof value === 'number' ? value : value.value);
    } else if (typeof value === 'bigint') {
      writer.i32(out, 2, 1, LONG);
      writer.i64(out, 6, 4, Number(value >> 32n), Number(BigInt.asIntN(32, value)));
    } else {
      writer.i32(out, 2, 1, BINARY);
      writer.binary(out, 7, 5, value);
    }
  }
}
