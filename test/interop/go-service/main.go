// A service on jaeger-client-go. It continues a trace, adds baggage and calls the next service.
package main

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"time"

	"github.com/opentracing/opentracing-go"
	"github.com/uber/jaeger-client-go"
	"github.com/uber/jaeger-client-go/zipkin"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func newTracer(options ...jaeger.TracerOption) opentracing.Tracer {
	transport := must(jaeger.NewUDPTransport("127.0.0.1:"+os.Getenv("AGENT_PORT"), 0))
	reporter := jaeger.NewRemoteReporter(transport, jaeger.ReporterOptions.BufferFlushInterval(50*time.Millisecond))
	tracer, _ := jaeger.NewTracer("go", jaeger.NewConstSampler(false), reporter, options...)
	return tracer
}

// The context travels in headers, or with binary set, as hex in the header x-binary.
func handler(tracer opentracing.Tracer, binary bool) http.HandlerFunc {
	return func(response http.ResponseWriter, request *http.Request) {
		next := must(http.NewRequest("GET", request.URL.Query().Get("next"), nil))
		var format, in, out any = opentracing.HTTPHeaders, opentracing.HTTPHeadersCarrier(request.Header), opentracing.HTTPHeadersCarrier(next.Header)
		var written bytes.Buffer
		if binary {
			format, in, out = opentracing.Binary, bytes.NewReader(must(hex.DecodeString(request.Header.Get("x-binary")))), &written
		}
		span := tracer.StartSpan("go", opentracing.ChildOf(must(tracer.Extract(format, in))))
		defer span.Finish()
		span.SetTag("user", span.BaggageItem("user")).SetBaggageItem("via-go", "yes")
		must(0, tracer.Inject(span.Context(), format, out))
		next.Header.Set("x-binary", hex.EncodeToString(written.Bytes()))
		reply := must(http.DefaultClient.Do(next))
		defer reply.Body.Close()
		must(io.Copy(response, reply.Body))
	}
}

func main() {
	b3 := zipkin.NewZipkinB3HTTPHeaderPropagator()
	b3Tracer := newTracer(
		jaeger.TracerOptions.Injector(opentracing.HTTPHeaders, b3),
		jaeger.TracerOptions.Extractor(opentracing.HTTPHeaders, b3),
	)
	http.Handle("/jaeger", handler(newTracer(), false))
	http.Handle("/binary", handler(newTracer(), true))
	http.Handle("/b3", handler(b3Tracer, false))
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	fmt.Println(listener.Addr().(*net.TCPAddr).Port)
	log.Fatal(http.Serve(listener, nil))
}
