"""A service on Python's jaeger-client. It continues a trace, adds baggage and calls the next service."""

import os
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlparse
from urllib.request import ProxyHandler, Request, build_opener

from jaeger_client import Config
from opentracing import Format

tracer = Config(
    service_name="python",
    config={
        "sampler": {"type": "const", "param": 0},
        "local_agent": {"reporting_host": "127.0.0.1", "reporting_port": int(os.environ["AGENT_PORT"])},
        "reporter_batch_size": 1,
    },
).initialize_tracer()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        parent = tracer.extract(Format.HTTP_HEADERS, dict(self.headers))
        with tracer.start_span("python", child_of=parent) as span:
            span.set_tag("user", span.get_baggage_item("user"))
            span.set_baggage_item("via-python", "yes")
            headers = {}
            tracer.inject(span.context, Format.HTTP_HEADERS, headers)
            url = parse_qs(urlparse(self.path).query)["next"][0]
            body = build_opener(ProxyHandler({})).open(Request(url, headers=headers)).read()
        self.send_response(200)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *args):
        pass


server = HTTPServer(("127.0.0.1", 0), Handler)
print(server.server_port, flush=True)
server.serve_forever()
