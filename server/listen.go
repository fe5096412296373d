package server

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/net/netutil"

	"github.com/airside-idp/airside/internal/limit"
)

const (
	maxConnections = 4096
	// longURLBytes is for all the long URLs that are arriving at once.
	longURLBytes  = 16 << 20
	shutdownGrace = 30 * time.Second
	// requestTimeout turns a database that hangs into a 503.
	requestTimeout = 25 * time.Second
	// checkTimeout does so sooner for a token check, which holds up a request to someone's API.
	checkTimeout = 2500 * time.Millisecond
)

// serveHTTP answers on a listener until ctx ends, and then lets the requests under way finish.
func (s *Server) serveHTTP(ctx context.Context, listener net.Listener, handler http.Handler, secure bool) error {
	web := &http.Server{
		Handler: handler, ErrorLog: slog.NewLogLogger(s.Log.Handler(), slog.LevelWarn), MaxHeaderBytes: limit.LargeRequestBytes,
		ReadHeaderTimeout: 10 * time.Second, ReadTimeout: 30 * time.Second, WriteTimeout: time.Minute, IdleTimeout: 2 * time.Minute,
	}
	shed := shedIdleWhenCrowded(web)
	web.ConnState = func(conn net.Conn, state http.ConnState) {
		limit.TrackHeaders(conn, state)
		shed(state)
	}
	listener = netutil.LimitListener(listener, maxConnections)
	if secure {
		// Without HTTP/2, the limit on connections is one on requests too.
		listener = tls.NewListener(listener, &tls.Config{GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			return &s.cfg.Load().TLS.Pair, nil
		}})
	}
	listener = limit.LongURLs(listener, limit.NewBudget(longURLBytes))
	drained := make(chan error, 1)
	context.AfterFunc(ctx, func() {
		grace, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownGrace)
		defer cancel()
		drained <- web.Shutdown(grace)
	})
	if err := web.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
		return err
	}
	return <-drained
}

// shedIdleWhenCrowded keeps idle connections from holding the places that new callers need.
func shedIdleWhenCrowded(web *http.Server) func(http.ConnState) {
	var open atomic.Int32
	return func(state http.ConnState) {
		switch {
		case state == http.StateNew && open.Add(1) == maxConnections*9/10:
			web.SetKeepAlivesEnabled(false)
		case state == http.StateClosed && open.Add(-1) == maxConnections*8/10:
			web.SetKeepAlivesEnabled(true)
		}
	}
}
