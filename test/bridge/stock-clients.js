// The stock instrumentations, and servers and clients that they have patched. Load it before any of those.
const { once } = require('node:events');
const { setTimeout: sleep } = require('node:timers/promises');
const { GrpcInstrumentation } = require('@opentelemetry/instrumentation-grpc');
const { HttpInstrumentation } = require('@opentelemetry/instrumentation-http');
const { UndiciInstrumentation } = require('@opentelemetry/instrumentation-undici');

const instrumentations = [new HttpInstrumentation(), new UndiciInstrumentation(), new GrpcInstrumentation()];

const http = require('node:http');
const https = require('node:https');
const grpc = require('@grpc/grpc-js');
const axios = require('axios').create({ proxy: false });
const { makeCertificate } = require('../exporters/support');
const { serve } = require('../support/servers');

const text = { serialize: Buffer.from, deserialize: String };
const ECHO = {
  echo: {
    path: '/test.Echo/echo',
    requestStream: false,
    responseStream: false,
    requestSerialize: text.serialize,
    requestDeserialize: text.deserialize,
    responseSerialize: text.serialize,
    responseDeserialize: text.deserialize,
  },
};

/** Answers with the body of a response, as JSON. */
async function bodyOf(request) {
  const [response] = await once(request, 'response');
  return JSON.parse(Buffer.concat(await response.toArray()));
}

/** Each server answers with the headers that it got: a list of values for each name. */
async function startEchoServers(t) {
  const handler = (request, response) =>
    request.url === '/moved'
      ? response.writeHead(307, { location: '/' }).end()
      : response.end(JSON.stringify(request.headersDistinct));
  const { private: key, cert } = await makeCertificate('test');
  const [plain, secure] = [await serve(t, handler), await serve(t, handler, { tls: { key, cert } })];

  const server = new grpc.Server();
  server.addService(ECHO, { echo: (call, done) => done(null, JSON.stringify(call.metadata)) });
  const port = await new Promise((resolve) =>
    server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, bound) => resolve(bound)),
  );
  const client = new (grpc.makeClientConstructor(ECHO, 'Echo'))(
    `127.0.0.1:${port}`,
    grpc.credentials.createInsecure(),
    { 'grpc.enable_http_proxy': 0 },
  );
  t.after(() => (client.close(), server.forceShutdown()));
  const callGrpc = (metadata) =>
    new Promise((resolve, reject) =>
      client.echo('hello', metadata, (error, reply) => (error ? reject(error) : resolve(JSON.parse(reply)))),
    );
  return { url: plain.url, secureUrl: secure.url, ca: cert, callGrpc };
}

const json = async (response) => (await response).json();
const upperCased = (headers) =>
  Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toUpperCase(), value]));

/** Each makes a call. `inject(carrier)` has OpenTracing write into a carrier, and answers with that. */
const CLIENTS = {
  'http.get': ({ url }, inject) => bodyOf(http.get(url, { headers: inject({}) })),
  'http.request with names in upper case': ({ url }, inject) =>
    bodyOf(http.request(new URL(url), { headers: upperCased(inject({})) }).end()),
  'http.request with a list': ({ url }, inject) =>
    bodyOf(http.request(url, { headers: inject(['host', 'test']) }).end()),
  'https.get': ({ secureUrl, ca }, inject) => bodyOf(https.get(secureUrl, { ca, headers: inject({}) })),
  'a client that waits before it sends': async ({ url }, inject) =>
    bodyOf(http.get(url, { headers: await sleep(5, structuredClone(inject({}))) })),
  axios: async ({ url }, inject) => (await axios.get(url, { headers: inject({}) })).data,
  'fetch with an object': ({ url }, inject) => json(fetch(url, { headers: upperCased(inject({})) })),
  'fetch with pairs': ({ url }, inject) => json(fetch(url, { headers: inject([]) })),
  'fetch with Headers': ({ url }, inject) => json(fetch(url, { headers: inject(new Headers()) })),
  'fetch with a Request': ({ url }, inject) => {
    const request = new Request(url, { method: 'POST', body: 'text' });
    inject(request.headers);
    return json(fetch(request));
  },
  gRPC: ({ callGrpc }, inject) => callGrpc(inject(new grpc.Metadata())),
};

module.exports = { axios, bodyOf, CLIENTS, grpc, http, instrumentations, json, startEchoServers };
