package linkreg

import (
	"slices"
	"strings"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/special"
	"github.com/unseen/unseen/internal/table"
)

// Kind is how the values of a field are compared.
type Kind int

const (
	// Text is the Levenshtein distance over the longer length, cut at 0, 0.25 and 0.5.
	Text Kind = iota
	// Exact has two levels: equal or not.
	Exact
	// JaroWinkler is one less the similarity of Winkler (1990), cut at 0, 0.1 and 0.25.
	JaroWinkler
	// Name is Text for names of several words, which may be dropped or reordered:
	// "García" and "López García" are at level 1 of "García López".
	Name
	// Number is the absolute difference, cut at 0, 1 and 3.
	Number
	// Date has four levels: equal; a day apart, one digit wrong, or day and month
	// swapped; within a month, or equal in two of year, month and day; and the rest.
	// With Cuts it is instead the number of days apart.
	Date
)

// maxCuts bounds the levels of a field.
const maxCuts = 15

// Field says how to compare a column. A comparison is a level, from 0 for the
// closest agreement. It is missing, and no evidence, if either value is.
//
// Text is compared by character, after NFKC normalisation, case folding and the
// removal of extra spaces.
type Field struct {
	Name string
	Kind Kind
	// Cuts replace the kind's own. They rise, and a distance is at the level of the
	// first cut that it does not exceed, or else at level len(Cuts).
	Cuts []float64
	// Swap names a column that is sometimes exchanged with this one, as given and
	// family names are. Records that agree to level 1 both ways across the two
	// columns are then at level 1. Set it on both fields.
	Swap string
	// Distance, with Cuts, replaces Kind. It is given normalised text, must be
	// symmetric and not NaN, and may be called concurrently.
	Distance func(a, b string) float64
}

// resolved checks f, and fills in its cuts unless it is a Date without any.
func (f Field) resolved() (Field, error) {
	problem := ""
	switch {
	case f.Kind < Text || f.Kind > Date:
		problem = "has an unknown Kind"
	case f.Distance != nil && (len(f.Cuts) == 0 || f.Kind != Text):
		problem = "has a Distance, so it needs Cuts and no Kind"
	case f.Kind == Exact && len(f.Cuts) > 0:
		problem = "is Exact, so it takes no Cuts"
	case len(f.Cuts) > maxCuts:
		problem = "has more than the limit of 15 Cuts"
	case f.Swap != "" && (f.Kind == Exact || len(f.Cuts) == 1):
		problem = "has a Swap, so it needs three levels or more"
	}
	for i, cut := range f.Cuts {
		if !special.IsFinite(cut) || cut < 0 || i > 0 && cut <= f.Cuts[i-1] {
			problem = "needs Cuts that are finite, not negative, and rising"
		}
	}
	if problem != "" {
		return f, fault.Input("the field %s %s", table.Quote(f.Name), problem)
	}
	if f.Cuts = slices.Clone(f.Cuts); len(f.Cuts) == 0 {
		f.Cuts = [][]float64{Text: {0, 0.25, 0.5}, Exact: {0}, JaroWinkler: {0, 0.1, 0.25}, Name: {0, 0.25, 0.5}, Number: {0, 1, 3}, Date: nil}[f.Kind]
	}
	return f, nil
}

func (f *Field) levels() int {
	if f.Cuts == nil {
		return dateLevels
	}
	return len(f.Cuts) + 1
}

func (f *Field) cut(distance float64) (level int) {
	for level < len(f.Cuts) && distance > f.Cuts[level] {
		level++
	}
	return level
}

// normalise returns the form in which text is compared.
func normalise(s string) string {
	spaced := false
	for i := range len(s) {
		if s[i] >= 0x80 {
			return strings.Join(strings.Fields(table.Fold(s)), " ")
		}
		spaced = spaced || s[i] <= ' '
	}
	if spaced {
		s = strings.Join(strings.Fields(s), " ")
	}
	return strings.ToLower(s)
}
