package linkreg

import (
	"math"
	"slices"

	"github.com/unseen/unseen/internal/fault"
)

// checkKnown returns the groups that the known matches form, if some linkage
// honours all that is known.
func (k *comparer) checkKnown() (groups, error) {
	n, o := len(k.file), &k.options
	for _, p := range slices.Concat(o.Matches, o.NonMatches) {
		if min(p[0], p[1]) < 0 || max(p[0], p[1]) >= n || p[0] == p[1] {
			return nil, fault.Input("the known pair %v must be two different records, from 0 to %d", p, n-1)
		}
	}
	known := newGroups(n)
	for _, p := range o.Matches {
		known.unite(int32(p[0]), int32(p[1]), math.MaxInt32)
	}
	for _, p := range o.NonMatches {
		if known.root(int32(p[0])) == known.root(int32(p[1])) {
			return nil, fault.Input("%s and %s are given as a non-match, but known matches join them", k.records.describe(p[0]), k.records.describe(p[1]))
		}
	}
	seen := map[[2]int32]int{}
	for _, p := range o.Matches {
		for _, i := range p {
			place := [2]int32{known.root(int32(i)), k.file[i]}
			if j, ok := seen[place]; ok && j != i && k.duplicates>>k.file[i]&1 == 0 {
				return nil, fault.Input("known matches join %s and %s, but that file is not among CompareOptions.Duplicates", k.records.describe(j), k.records.describe(i))
			}
			seen[place] = i
		}
	}
	return known, nil
}

// forbid removes the known non-matches. Every two records of a cluster must be a
// candidate, so no chain of links can join them either.
func (k *comparer) forbid(found [][]pair) {
	forbidden := map[[2]int]bool{}
	for _, p := range k.options.NonMatches {
		forbidden[p], forbidden[[2]int{p[1], p[0]}] = true, true
	}
	for at := 0; at < len(found) && len(forbidden) > 0; at++ {
		found[at] = slices.DeleteFunc(found[at], func(x pair) bool { return forbidden[[2]int{int(x.i), int(x.j)}] })
	}
}
