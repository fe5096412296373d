package limit

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"sync/atomic"
)

// The sizes of a request's line and headers together.
const (
	HeaderBytes = 32 << 10
	// LargeRequestBytes is for the few routes that are sent an ID token, which may list a thousand groups.
	LargeRequestBytes = 1 << 20
	// readAhead covers net/http's buffer, a TLS handshake and one TLS record.
	readAhead = 32 << 10
)

var errTooManyLarge = errors.New("too many connections are sending large headers")

// LargeHeaders lets only that many of a listener's connections at once read past HeaderBytes of headers.
// The server's MaxHeaderBytes can then be large without every connection costing that much memory.
// The server's ConnState must call TrackHeaders.
func LargeHeaders(listener net.Listener, atOnce int) net.Listener {
	return headerListener{listener, make(chan struct{}, atOnce)}
}

type headerListener struct {
	net.Listener
	places chan struct{}
}

func (l headerListener) Accept() (net.Conn, error) {
	conn, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return &headerConn{Conn: conn, places: l.places}, nil
}

type headerConn struct {
	net.Conn
	places chan struct{}
	// read counts the bytes of the headers under way. It stands still while a request is served.
	read              atomic.Int64
	serving, hasPlace atomic.Bool
}

func (c *headerConn) Read(p []byte) (int, error) {
	if c.serving.Load() || c.hasPlace.Load() {
		return c.Conn.Read(p)
	}
	if c.read.Load() > HeaderBytes+readAhead {
		select {
		case c.places <- struct{}{}:
			c.hasPlace.Store(true)
		default:
			return 0, errTooManyLarge
		}
	}
	n, err := c.Conn.Read(p)
	c.read.Add(int64(n))
	return n, err
}

// TrackHeaders tells a connection of LargeHeaders when its headers, and then its request, have ended.
func TrackHeaders(conn net.Conn, state http.ConnState) {
	if secured, ok := conn.(*tls.Conn); ok {
		conn = secured.NetConn()
	}
	c, ok := conn.(*headerConn)
	if !ok {
		return
	}
	c.serving.Store(state == http.StateActive)
	if state == http.StateActive {
		return
	}
	c.read.Store(0)
	if c.hasPlace.Swap(false) {
		<-c.places
	}
}

// HasLargeHeaders reports whether a request's line and headers are past HeaderBytes.
func HasLargeHeaders(r *http.Request) bool {
	size := len(r.RequestURI) + len(r.Host)
	for name, values := range r.Header {
		for _, value := range values {
			size += len(name) + len(value)
		}
	}
	return size > HeaderBytes
}
