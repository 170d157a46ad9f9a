// Decodes with code that is not ours: thriftrw for the binary protocol and Apache Thrift for the compact one.
const { dirname, join } = require('node:path');
const apache = require('thrift');
const { Thrift } = require('thriftrw');

const ownIdl = new Thrift({
  entryPoint: require.resolve('jaeger-otel-bridge/dist/src/thriftrw-idl/agent.thrift'),
  allowFilesystemAccess: true,
  allowOptionalArguments: true,
});
// Jaeger's own IDL, as jaeger-client ships it. It is older than seqNo and stats.
const originalIdl = new Thrift({
  entryPoint: join(dirname(require.resolve('jaeger-client-original')), 'thriftrw-idl/agent.thrift'),
  allowFilesystemAccess: true,
  allowOptionalArguments: true,
});

function readWhole(rw, bytes) {
  const { err, value, offset } = rw.readFrom(bytes, 0);
  if (err) throw err;
  if (offset !== bytes.length) throw new Error('bytes are left over');
  return value;
}

function readCompactValue(protocol, type) {
  const { Type } = apache.Thrift;
  if (type === Type.BOOL) return protocol.readBool();
  if (type === Type.I32) return protocol.readI32();
  if (type === Type.DOUBLE) return protocol.readDouble();
  if (type === Type.I64) return protocol.readI64().toBuffer();
  if (type === Type.STRING) return Buffer.from(protocol.readBinary());
  if (type === Type.LIST) {
    const { etype, size } = protocol.readListBegin();
    return Array.from({ length: size }, () => readCompactValue(protocol, etype));
  }
  const fields = {};
  protocol.readStructBegin();
  for (let field = protocol.readFieldBegin(); field.ftype !== Type.STOP; field = protocol.readFieldBegin()) {
    fields[field.fid] = readCompactValue(protocol, field.ftype);
  }
  protocol.readStructEnd();
  return fields;
}

function readCompact(bytes) {
  const transport = new apache.TFramedTransport(bytes);
  const protocol = new apache.TCompactProtocol(transport);
  if (protocol.readMessageBegin().fname !== 'emitBatch') throw new Error('not emitBatch');
  const batch = readCompactValue(protocol, apache.Thrift.Type.STRUCT)[1];
  if (transport.readPos !== bytes.length) throw new Error('bytes are left over');
  const tag = (f) => ({
    key: String(f[1]),
    vType: ['STRING', 'DOUBLE', 'BOOL', 'LONG', 'BINARY'][f[2]],
    ...{ vStr: f[3]?.toString(), vDouble: f[4], vBool: f[5], vLong: f[6], vBinary: f[7] },
  });
  const reference = (f) => ({
    refType: ['CHILD_OF', 'FOLLOWS_FROM'][f[1]],
    traceIdLow: f[2],
    traceIdHigh: f[3],
    spanId: f[4],
  });
  const span = (f) => ({
    ...{ traceIdLow: f[1], traceIdHigh: f[2], spanId: f[3], parentSpanId: f[4], operationName: String(f[5]) },
    ...{
      references: f[6].map(reference),
      flags: f[7],
      startTime: f[8],
      duration: f[9],
      tags: f[10].map(tag),
    },
    logs: f[11].map((log) => ({ timestamp: log[1], fields: log[2].map(tag) })),
  });
  return {
    process: { serviceName: String(batch[1][1]), tags: batch[1][2].map(tag) },
    spans: batch[2].map(span),
    seqNo: batch[3],
    stats: {
      fullQueueDroppedSpans: batch[4][1],
      tooLargeDroppedSpans: batch[4][2],
      failedToEmitSpans: batch[4][3],
    },
  };
}

const toNumber = (bytes) => Number(bytes.readBigInt64BE());

function tagValue(tag) {
  if (tag.vType !== 'LONG')
    return tag[{ STRING: 'vStr', DOUBLE: 'vDouble', BOOL: 'vBool', BINARY: 'vBinary' }[tag.vType]];
  return Number.isSafeInteger(toNumber(tag.vLong)) ? toNumber(tag.vLong) : tag.vLong.readBigInt64BE();
}

const tagList = (tags) => tags.map((tag) => [tag.key, tagValue(tag), tag.vType]);
const tagMap = (tags) => Object.fromEntries(tagList(tags));

function ids({ traceIdHigh, traceIdLow, spanId }) {
  const high = toNumber(traceIdHigh) === 0 ? '' : traceIdHigh.toString('hex');
  return { traceId: high + traceIdLow.toString('hex'), spanId: spanId.toString('hex') };
}

/** A plain Thrift span in a form that is easy to assert on. */
function simplify(span, process = { tags: [] }) {
  return {
    service: process.serviceName,
    process: tagMap(process.tags),
    name: span.operationName,
    ...ids(span),
    parentId: toNumber(span.parentSpanId) === 0 ? null : span.parentSpanId.toString('hex'),
    flags: span.flags,
    start: toNumber(span.startTime),
    duration: toNumber(span.duration),
    tags: tagMap(span.tags),
    tagList: tagList(span.tags),
    logs: span.logs.map((log) => ({ time: toNumber(log.timestamp), fields: tagMap(log.fields) })),
    references: span.references.map((reference) => ({ type: reference.refType, ...ids(reference) })),
  };
}

function decodeDatagram(bytes) {
  const compact = bytes[0] === 0x82;
  const read = (idl) => readWhole(idl.Agent.emitBatch.argumentsMessageRW, bytes).body.batch;
  const batch = compact ? readCompact(bytes) : read(originalIdl);
  return {
    protocol: compact ? 'compact' : 'binary',
    size: bytes.length,
    spans: batch.spans.map((span) => simplify(span, batch.process)),
    get counters() {
      const { seqNo, stats } = compact ? batch : read(ownIdl);
      const {
        fullQueueDroppedSpans: fullQueue,
        tooLargeDroppedSpans: tooLarge,
        failedToEmitSpans: failed,
      } = stats;
      return {
        seqNo: toNumber(seqNo),
        fullQueue: toNumber(fullQueue),
        tooLarge: toNumber(tooLarge),
        failed: toNumber(failed),
      };
    },
  };
}

function decodeBody(bytes) {
  const batch = readWhole(originalIdl.modules.jaeger.Batch.rw, bytes);
  return batch.spans.map((span) => simplify(span, batch.process));
}

module.exports = { decodeBody, decodeDatagram, simplify };
