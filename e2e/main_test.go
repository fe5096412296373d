// Package e2e tests Airside from outside: over HTTP, in Chromium and on the command line.
//
// Tests that move the clock run the server in this process, where the race detector sees it too.
// The others, and every command, run the built program.
package e2e

import (
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
)

// program is the path of the built binary.
var program string

func TestMain(m *testing.M) {
	slog.SetDefault(slog.New(slog.DiscardHandler))
	os.Exit(buildAndRun(m))
}

func buildAndRun(m *testing.M) int {
	dir, err := os.MkdirTemp("", "airside-e2e-")
	if err != nil {
		fmt.Println(err)
		return 1
	}
	defer os.RemoveAll(dir)
	program = filepath.Join(dir, "airside")
	if out, err := exec.Command("go", "build", "-o", program, "../cmd/airside").CombinedOutput(); err != nil {
		fmt.Printf("building the program: %v\n%s", err, out)
		return 1
	}
	defer func() {
		if sharedCluster.Server != nil {
			sharedCluster.Close()
		}
	}()
	return m.Run()
}

// missing skips a test that needs an outside program, or fails it where all must run.
func missing(t *testing.T, what string) {
	t.Helper()
	if os.Getenv("AIRSIDE_TEST_ALL") == "1" {
		t.Fatalf("AIRSIDE_TEST_ALL=1, but this test needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// needs is missing for a peer that is installed but may not run: the command must succeed.
func needs(t *testing.T, what, program string, args ...string) {
	t.Helper()
	if out, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		missing(t, fmt.Sprintf("%s (%v: %.200s)", what, err, out))
	}
}

// needsUnpackaged skips without a program that Debian lacks, whatever AIRSIDE_TEST_ALL says.
func needsUnpackaged(t *testing.T, program string) {
	t.Helper()
	if _, err := exec.LookPath(program); err != nil {
		t.Skipf("needs %s on the PATH", program)
	}
}

// needsNodeModule checks that this machine's Node can load a module.
func needsNodeModule(t *testing.T, name string) {
	t.Helper()
	nodeModule(t, name)
	needs(t, "a Node that can load "+name, "node", "--input-type=module", "-e", "await import(process.argv[1])", name)
}

// nodeModule returns the path of something that `npm install` puts in this folder.
func nodeModule(t *testing.T, name string) string {
	t.Helper()
	path := must(filepath.Abs(filepath.Join("node_modules", name)))
	if _, err := os.Stat(path); err != nil {
		missing(t, name+": run `npm install` in e2e")
	}
	return path
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func noError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s = %#v, want %#v", what, got, want)
	}
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%s", part, text)
		}
	}
}

func lacks(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Fatalf("%q should not be in:\n%s", part, text)
		}
	}
}
