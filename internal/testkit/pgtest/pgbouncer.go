package pgtest

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"time"
)

// ErrNoPooler means that there is no PgBouncer to run.
var ErrNoPooler = errors.New("pgbouncer, on the PATH or from Debian's pgbouncer package")

// With round robin, a client seldom gets the same session twice running.
const poolerSettings = `[databases]
* = host=127.0.0.1 port=%d user=airside
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = %d
max_client_conn = 500
server_round_robin = 1
log_connections = 0
log_disconnections = 0
`

// Pooler is a PgBouncer in transaction mode, in front of a Server.
type Pooler struct {
	server  *Server
	port    int
	command *exec.Cmd
}

// NewPooler starts one that opens at most that many sessions to each database.
func (s *Server) NewPooler(sessions int) (*Pooler, error) {
	program, err := exec.LookPath("pgbouncer")
	if err != nil {
		program, err = exec.LookPath("/usr/sbin/pgbouncer")
	}
	if err != nil {
		return nil, ErrNoPooler
	}
	p := &Pooler{server: s}
	if p.port, err = freePort(); err != nil {
		return nil, err
	}
	settings := filepath.Join(s.dir, fmt.Sprintf("pgbouncer-%d.ini", p.port))
	if err := os.WriteFile(settings, fmt.Appendf(nil, poolerSettings, s.port, p.port, sessions), 0o644); err != nil {
		return nil, err
	}
	var log bytes.Buffer
	p.command = exec.Command(program, settings)
	p.command.Stderr, p.command.SysProcAttr = &log, &syscall.SysProcAttr{Credential: s.account}
	if err := p.command.Start(); err != nil {
		return nil, err
	}
	if err := p.awaitListening(); err != nil {
		p.Close()
		return nil, fmt.Errorf("pgbouncer: %w\n%s", err, &log)
	}
	return p, nil
}

func (p *Pooler) awaitListening() error {
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(10 * time.Millisecond) {
		conn, err := net.Dial("tcp", fmt.Sprint("127.0.0.1:", p.port))
		if err == nil {
			return conn.Close()
		}
		if time.Now().After(deadline) {
			return err
		}
	}
}

// URL turns the URL of one of the server's databases into one that leads through the pooler.
func (p *Pooler) URL(direct string) string {
	return strings.Replace(direct, fmt.Sprintf(":%d/", p.server.port), fmt.Sprintf(":%d/", p.port), 1)
}

// Close stops the pooler.
func (p *Pooler) Close() {
	// Both fail only to say that the process has ended.
	_ = p.command.Process.Kill()
	_ = p.command.Wait()
}
