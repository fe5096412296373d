// Package samples gives tests the files of real identity providers. They are other people's, so they
// live outside the project, in the folder that AIRSIDE_SAMPLES names.
package samples

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Sample is a file, and its row of the SOURCES.tsv beside it, by column.
type Sample struct {
	Name    string
	Content []byte
	Facts   map[string]string
}

// Read returns the samples in one folder, or skips the test.
func Read(t *testing.T, folder string) (all []Sample) {
	t.Helper()
	root := os.Getenv("AIRSIDE_SAMPLES")
	if root == "" {
		t.Skip("needs AIRSIDE_SAMPLES, a folder of real identity providers' files")
	}
	read := func(name string) []byte {
		content, err := os.ReadFile(filepath.Join(root, folder, name))
		if err != nil {
			t.Fatal(err)
		}
		return content
	}
	rows := strings.Split(strings.TrimRight(string(read("SOURCES.tsv")), "\n"), "\n")
	columns := strings.Split(rows[0], "\t")
	for _, row := range rows[1:] {
		facts := map[string]string{}
		for i, cell := range strings.Split(row, "\t") {
			facts[columns[i]] = cell
		}
		all = append(all, Sample{facts["file"], read(facts["file"]), facts})
	}
	if len(all) == 0 {
		t.Fatalf("%s lists no samples", folder)
	}
	return all
}
