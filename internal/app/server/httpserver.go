package server

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"time"
)

// HTTPServer returns a server for h that limits connections, headers and time. An
// answer's limit is on its pace and not on its length, so that a large download
// finishes and a stalled one does not. The log may be nil.
func HTTPServer(h http.Handler, log *slog.Logger) *http.Server {
	const slack = 4096 // what net/http adds to MaxHeaderBytes
	return &http.Server{
		Handler:           pace(h),
		ReadHeaderTimeout: headerTime,
		IdleTimeout:       idleTime,
		MaxHeaderBytes:    maxHeaderSize - slack,
		HTTP2:             &http.HTTP2Config{WriteByteTimeout: writeTime},
		ConnState:         newConnections(maxConnections).observe,
		ErrorLog:          newErrorLog(cmp.Or(log, slog.New(slog.DiscardHandler))),

		DisableGeneralOptionsHandler: true,
	}
}

// pace moves a connection's deadlines along as a request makes progress. Setting one
// fails only on a closed connection, which the next read or write reports.
func pace(h http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), workTime)
		defer cancel()
		r = r.WithContext(ctx)
		conn := http.NewResponseController(w)
		if r.ContentLength != 0 {
			body := &pacedBody{ReadCloser: r.Body, conn: conn, end: time.Now().Add(bodyTime)}
			body.extend() // net/http drains a body that the handler leaves unread
			r.Body = body
		}
		answer := &pacedWriter{ResponseWriter: w, conn: conn}
		defer answer.extend() // for what is still in net/http's buffer
		h.ServeHTTP(answer, r)
		if r.MultipartForm != nil {
			_ = r.MultipartForm.RemoveAll() // net/http does so only for its own copy of r
		}
	})
}

type pacedBody struct {
	io.ReadCloser
	conn  *http.ResponseController
	end   time.Time
	ended bool
}

func (b *pacedBody) extend() {
	_ = b.conn.SetReadDeadline(time.Now().Add(min(silenceTime, time.Until(b.end))))
}

func (b *pacedBody) Read(p []byte) (int, error) {
	// After the body, net/http reads on to notice a client that leaves. A deadline
	// then would cancel the request.
	if !b.ended {
		b.extend()
	}
	n, err := b.ReadCloser.Read(p)
	b.ended = err != nil
	return n, err
}

type pacedWriter struct {
	http.ResponseWriter
	conn *http.ResponseController
}

func (w *pacedWriter) extend() { _ = w.conn.SetWriteDeadline(time.Now().Add(writeTime)) }

func (w *pacedWriter) Write(p []byte) (written int, err error) {
	// The time between writes is the server's, and must not count against the client.
	defer func() { _ = w.conn.SetWriteDeadline(time.Time{}) }()
	for chunk := range slices.Chunk(p, writeChunk) {
		w.extend()
		n, err := w.ResponseWriter.Write(chunk)
		written += n
		if err != nil {
			return written, err
		}
	}
	return written, nil
}

// Unwrap serves http.ResponseController.
func (w *pacedWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }
