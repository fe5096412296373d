// Package dnstest runs a DNS server on loopback that has only TXT records, for the tests, the demo and the benchmark.
package dnstest

import (
	"net"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/miekg/dns"
)

// Server is one running server.
type Server struct {
	// Address is the value for dns.server.
	Address string
	// Failing makes it answer SERVFAIL.
	Failing atomic.Bool

	server  *dns.Server
	records sync.Map
}

// Start returns once the server answers.
func Start() (*Server, error) {
	conn, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return nil, err
	}
	s, started := &Server{Address: conn.LocalAddr().String()}, make(chan error, 2)
	s.server = &dns.Server{PacketConn: conn, Handler: dns.HandlerFunc(s.answer), NotifyStartedFunc: func() { started <- nil }}
	go func() { started <- s.server.ActivateAndServe() }()
	return s, <-started
}

// Set replaces a name's records. With none, the name does not exist.
func (s *Server) Set(name string, values ...string) { s.records.Store(dns.CanonicalName(name), values) }

func (s *Server) answer(w dns.ResponseWriter, query *dns.Msg) {
	answer, name := new(dns.Msg).SetReply(query), query.Question[0].Name
	answer.Authoritative = true
	stored, _ := s.records.Load(strings.ToLower(name))
	values, _ := stored.([]string)
	switch {
	case s.Failing.Load():
		answer.Rcode, values = dns.RcodeServerFailure, nil
	case len(values) == 0:
		answer.Rcode = dns.RcodeNameError
	}
	for _, value := range values {
		answer.Answer = append(answer.Answer, &dns.TXT{Hdr: dns.RR_Header{Name: name, Rrtype: dns.TypeTXT, Class: dns.ClassINET}, Txt: []string{value}})
	}
	// A resolver that has gone away asks again.
	_ = w.WriteMsg(answer)
}

// Close stops the server.
func (s *Server) Close() error { return s.server.Shutdown() }
