package textenc

import (
	"errors"
	"io"
	"os"
)

// Open opens a file of at most maxBytes, to be read more than once. Its errors leave the path to the caller.
func Open(path string, maxBytes int64) (*os.File, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, withoutPath(err)
	}
	info, err := file.Stat()
	if err == nil && info.Mode().IsRegular() && info.Size() <= maxBytes {
		return file, nil
	}
	defer file.Close()
	switch {
	case err != nil:
		return nil, withoutPath(err)
	case info.IsDir():
		return nil, errors.New("is a directory")
	case info.Mode().IsRegular():
		return nil, tooLarge(maxBytes)
	}
	return spool(file, maxBytes)
}

// spool copies a pipe into a private file that has no name, so that nothing stays behind after a crash.
func spool(pipe io.Reader, maxBytes int64) (*os.File, error) {
	file, err := os.CreateTemp("", "airside-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	size, err := io.Copy(file, io.LimitReader(pipe, maxBytes+1))
	if err == nil && size > maxBytes {
		err = tooLarge(maxBytes)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}
