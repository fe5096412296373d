package directory

import "hash/maphash"

// seen remembers on which line a file first said something, in about 25 bytes however long that was.
// It keeps only a 64-bit digest. Two that collide, about once in ten million files of a million rows, make
// a good row look like a repeat; the seed is new each time, so the next run passes.
type seen struct {
	seed maphash.Seed
	// A key of two halves needs no padding beside its line.
	lines map[[2]uint32]int32
}

// fact is something that only one row may say.
type fact struct{ kind, scope, value string }

func newSeen() *seen { return &seen{maphash.MakeSeed(), map[[2]uint32]int32{}} }

// note returns the line of an earlier row that had the fact.
func (s *seen) note(f fact, line int) (earlier int, repeated bool) {
	digest := maphash.Comparable(s.seed, f)
	key := [2]uint32{uint32(digest >> 32), uint32(digest)}
	first, repeated := s.lines[key]
	if !repeated {
		s.lines[key] = int32(line)
	}
	return int(first), repeated
}
