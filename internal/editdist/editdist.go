// Package editdist measures how far apart two strings are. Strings are slices of
// symbols, numbered from 0, so that a character costs one table lookup in any script.
package editdist

import "slices"

// Meter holds working space. It is not safe for concurrent use.
type Meter struct {
	places []uint64 // by symbol: where it stands in the pattern; all zero between calls
	row    []int
	taken  []bool
	common []int32
}

// NewMeter returns a Meter for symbols below alphabet.
func NewMeter(alphabet int) *Meter { return &Meter{places: make([]uint64, alphabet)} }

// Levenshtein returns the fewest insertions, deletions and substitutions that turn
// a into b. Up to 64 symbols it is the bit-parallel method of Myers (1999).
func (m *Meter) Levenshtein(a, b []int32) int {
	if len(a) < len(b) {
		a, b = b, a
	}
	if len(a) > 64 {
		a, b = b, a
	}
	if len(a) == 0 || len(a) > 64 {
		return m.byRows(a, b)
	}
	places := m.places
	for i, s := range a {
		places[s] |= 1 << (i & 63)
	}
	// Bit i of up or down says that the column rises or falls from row i to i+1.
	up, down, distance, last := ^uint64(0), uint64(0), len(a), uint(len(a)-1)&63
	for _, s := range b {
		match := places[s] | down
		diagonal := ((match&up + up) ^ up) | match
		rise, fall := down|^(diagonal|up), diagonal&up
		distance += int(rise>>last&1) - int(fall>>last&1)
		rise = rise<<1 | 1
		up, down = fall<<1|^(diagonal|rise), rise&diagonal
	}
	for _, s := range a {
		places[s] = 0
	}
	return distance
}

// byRows is the plain dynamic program.
func (m *Meter) byRows(a, b []int32) int {
	row := m.row[:0]
	for j := range len(b) + 1 {
		row = append(row, j)
	}
	m.row = row
	for i, s := range a {
		corner := i
		row[0] = i + 1
		for j, t := range b {
			if s != t {
				corner++
			}
			corner, row[j+1] = row[j+1], min(corner, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}

// JaroWinkler returns one less the similarity of Winkler (1990): Jaro's, raised by
// a tenth of the rest for each of up to four common first symbols.
func (m *Meter) JaroWinkler(a, b []int32) float64 {
	if order := slices.Compare(a, b); order == 0 {
		return 0
	} else if order > 0 {
		a, b = b, a // greedy matching could otherwise depend on the order
	}
	window := max(0, max(len(a), len(b))/2-1)
	m.taken, m.common = append(m.taken[:0], make([]bool, len(b))...), m.common[:0]
	for i, s := range a {
		for j := max(0, i-window); j < min(len(b), i+window+1); j++ {
			if !m.taken[j] && b[j] == s {
				m.taken[j], m.common = true, append(m.common, s)
				break
			}
		}
	}
	if len(m.common) == 0 {
		return 1
	}
	misplaced, next := 0, 0
	for j, taken := range m.taken {
		if taken {
			if b[j] != m.common[next] {
				misplaced++
			}
			next++
		}
	}
	prefix := 0
	for prefix < min(4, len(a), len(b)) && a[prefix] == b[prefix] {
		prefix++
	}
	common := float64(len(m.common))
	jaro := (common/float64(len(a)) + common/float64(len(b)) + 1 - float64(misplaced/2)/common) / 3
	return (1 - jaro) * (1 - 0.1*float64(prefix))
}
