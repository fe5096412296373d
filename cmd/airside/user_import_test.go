package main

import (
	"os"
	"path/filepath"
	"testing"
)

func TestAFileThatChangesIsNotReadOn(t *testing.T) {
	file, err := os.Create(filepath.Join(t.TempDir(), "users.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	opened, _ := file.Stat()
	_, _ = file.WriteString("email\n")
	if _, err := (unchangedFile{file, opened}).ReadAt(make([]byte, 1), 0); err == nil {
		t.Error("the changed file was read")
	}
}
