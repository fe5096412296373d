package userfile

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

var errStrayQuote = errors.New(`a quote is out of place or not closed; put the whole cell in quotes, and write a quote inside it as ""`)

func (r *reading) readCSV() error {
	h, rest, err := r.findHeader()
	if err != nil {
		return err
	}
	columns, err := r.readHeader(h)
	if err != nil {
		return fmt.Errorf("line %d: %w", h.line, err)
	}
	records := newCSVReader(rest, h.delimiter)
	for line := h.line; ; {
		r.text.startRow()
		record, err := records.Read()
		syntax, malformed := errors.AsType[*csv.ParseError](err)
		switch {
		case r.text.rowBytes > maxRowBytes:
			return fmt.Errorf("after line %d: %w", line, errLongRow)
		case errors.Is(err, io.EOF):
			return nil
		case malformed:
			line = h.line + syntax.StartLine
			err = r.reject(line, errStrayQuote)
		case err == nil:
			below, _ := records.FieldPos(0)
			line = h.line + below
			err = r.addRecord(line, h, columns, trimCells(record))
		}
		if err != nil {
			return err
		}
	}
}

func newCSVReader(text io.Reader, delimiter rune) *csv.Reader {
	reader := csv.NewReader(text)
	reader.Comma, reader.FieldsPerRecord, reader.ReuseRecord = delimiter, -1, true
	// With tabs, trimming would swallow empty cells.
	reader.TrimLeadingSpace = delimiter != '\t'
	return reader
}

// trimCells trims each cell, and drops the empty ones at the end.
func trimCells(record []string) []string {
	for i, typed := range record {
		record[i] = trim(typed)
	}
	for len(record) > 0 && record[len(record)-1] == "" {
		record = record[:len(record)-1]
	}
	return record
}

func (r *reading) addRecord(line int, h header, columns []column, record []string) error {
	if len(record) == 0 {
		return nil
	}
	cells := make([]cell, 0, min(len(record), len(columns)))
	email := cell{column: column{rank: len(emailField.aliases) + 1}}
	for i, typed := range record {
		switch {
		case typed == "":
		case i >= len(columns) || h.cells[i] == "":
			return r.reject(line, fmt.Errorf("cell %d has no header; a cell with the separator in it, such as an Argon2 hash, needs quotes", i+1))
		case columns[i].field != nil:
			c := cell{column: columns[i], typed: typed}
			if c.field == emailField && c.rank < email.rank {
				email = c
			}
			cells = append(cells, c)
		}
	}
	if named := columnNamed(email.typed); named.field == emailField && named.rank == email.rank {
		r.note(line, "repeats the header and is skipped")
		return nil
	}
	everyText := strings.HasPrefix(email.typed, "'")
	for i := range cells {
		cells[i].value = unescape(cells[i].typed, everyText)
	}
	return r.addUser(line, slices.DeleteFunc(cells, func(c cell) bool { return c.value == "" }))
}
