package main

import (
	_ "embed"
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"time"
)

const peerName, peerPackage = "oidc-provider", "oidc-provider@9.16.1"

//go:embed peer.mjs
var peerScript []byte

// addOthers adds the floor, oidc-provider and the bare password hash.
func (b *bench) addOthers() error {
	withPeer := b.only.MatchString(peerName)
	if withPeer {
		err := errors.Join(os.WriteFile(filepath.Join(b.dir, "peer.mjs"), peerScript, 0o600), b.tool(b.dir, "npm", "install", "--prefix", ".", "--ignore-scripts", peerPackage))
		if withPeer = err == nil; !withPeer {
			fmt.Fprintln(os.Stderr, "leaving out oidc-provider:", err)
		}
	}
	for _, work := range []string{es256, rs256} {
		algorithm := work[len(work)-len("ES256"):]
		if b.only.MatchString("floor") {
			if err := b.addFloor(work, algorithm); err != nil {
				return err
			}
		}
		if withPeer {
			if err := b.addPeer(work, algorithm); err != nil {
				return err
			}
		}
	}
	b.rows = append(b.rows, &row{key: key{"Argon2id", hashing}, run: hashAlone})
	return nil
}

func (b *bench) addFloor(work, algorithm string) error {
	address, err := freeAddress()
	if err != nil {
		return err
	}
	p, err := b.start(address, "/", exec.CommandContext(b.ctx, filepath.Join(b.dir, "floor"), address, algorithm))
	current := func() *process { return p }
	b.rows = append(b.rows, &row{key: key{"floor", work}, of: current, run: b.issuing(current, algorithm, keyOfFloor)})
	return err
}

func (b *bench) addPeer(work, algorithm string) error {
	address, err := freeAddress()
	if err != nil {
		return err
	}
	_, port, _ := net.SplitHostPort(address)
	command := exec.CommandContext(b.ctx, "node", filepath.Join(b.dir, "peer.mjs"), port, algorithm, clientSecret, appURL)
	command.Env = append(os.Environ(), "NODE_ENV=production")
	p, err := b.start(address, "/.well-known/jwks.json", command)
	current := func() *process { return p }
	b.rows = append(b.rows, &row{key: key{peerName, work}, of: current, run: b.issuing(current, algorithm, jwksOf)})
	if work == es256 {
		bound := func(d time.Duration) (sample, error) { return issueBound(d, p) }
		b.rows = append(b.rows, &row{key: key{peerName, withDPoP}, of: current, run: bound})
		b.addFlows(product{name: peerName, process: current, scope: "openid email read", authorizePath: "/oauth2/authorize", tokenPath: "/oauth2/token"})
	}
	return err
}
