const { NodeSDK } = require('@opentelemetry/sdk-node');

const sdk = new NodeSDK({ serviceName: 'orders', metricReaders: [], logRecordProcessors: [] });
sdk.start();

module.exports = sdk;
