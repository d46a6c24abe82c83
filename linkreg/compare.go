package linkreg

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/parallel"
	"github.com/unseen/unseen/internal/table"
	"github.com/unseen/unseen/sampler"
)

const (
	// maxAllPairs is the most pairs that are all compared when no rule is given.
	maxAllPairs = 2_000_000
	// defaultMaxPairs take about 1.6 GiB.
	defaultMaxPairs = 50_000_000
	// comparedPerKept bounds the pairs that are compared and thrown away.
	comparedPerKept = 40
)

// CompareOptions says what [Compare] compares. Only Fields is needed.
type CompareOptions struct {
	Fields []Field
	// Duplicates names the files that may hold a person more than once;
	// [Records.Files] gives them all. A file that is alone always may.
	Duplicates []string
	// Rules choose the candidates: the pairs that meet any of them. Other pairs
	// cannot be linked, but still count as non-matches. With no rules, the candidates
	// are the pairs that are at all plausible: among every pair up to two million,
	// and beyond that among those that a search finds.
	Rules []Rule
	// Transitive adds the pairs that chains of the Rules' candidates join. Chains
	// are followed from the most alike pair down, into groups of up to 50 records,
	// so that one huge component cannot bring back every pair. Without it, three
	// records can be one person only if each two of them meet a rule.
	Transitive bool
	// Matches and NonMatches are pairs of records that are known to be so.
	Matches, NonMatches [][2]int
	// MaxPairs limits the candidates: 50 million by default, at 32 bytes each.
	MaxPairs int
	// Workers bounds the goroutines at work; GOMAXPROCS by default.
	Workers int
}

// Comparisons are the levels of agreement of the candidate pairs, and the totals of
// all pairs. They never change, and are safe for concurrent use.
type Comparisons struct {
	layout
	records Records
	all     float64   // pairs that could match
	totals  []float64 // by file pair and slot
	rough   []float64 // by slot: a weight for use before m and u are known

	// A pattern is a pair of files and a slot for each field.
	patternFiles []int16
	patternSlots []uint16

	graph
	warnings []sampler.Warning
}

// Pairs returns the number of candidates, and of all pairs that could match.
func (c *Comparisons) Pairs() (candidates, all int64) { return int64(len(c.edges) / 2), int64(c.all) }

func (c *Comparisons) pattern(p uint32) []uint16 {
	return c.patternSlots[int(p)*len(c.fields):][:len(c.fields)]
}

// Compare finds the candidate pairs and compares them. The result refers to the
// slices of records, which must not change while it is in use.
func Compare(ctx context.Context, records Records, o CompareOptions) (*Comparisons, error) {
	if o.MaxPairs < 0 || o.Workers < 0 {
		return nil, fault.Input("CompareOptions.MaxPairs and CompareOptions.Workers cannot be negative")
	}
	o.MaxPairs = min(cmp.Or(o.MaxPairs, defaultMaxPairs), 1<<30-1)
	k := &comparer{Comparisons: &Comparisons{records: Records{records.File, maps.Clone(records.Columns)}}, options: o}
	if err := k.arrangeFiles(); err != nil {
		return nil, err
	}
	known, err := k.checkKnown()
	if err != nil {
		return nil, err
	}
	if err := k.prepareFields(ctx); err != nil {
		return nil, err
	}
	var found [][]pair
	if len(o.Rules) > 0 {
		found, err = k.applyRules(ctx, o.Rules)
	} else if k.all <= maxAllPairs {
		found, _, err = k.applyRule(ctx, k.everyPair(), nil)
	} else {
		found, err = k.search(ctx)
	}
	if err == nil {
		err = k.connect(ctx, found, known)
	}
	if err == nil && len(o.Rules) > 0 {
		err = k.checkRules(ctx)
	}
	for _, c := range k.columns {
		if values := c.undefined.Load(); values != nil {
			err = fault.Input("the Distance of the field %s is NaN for %s", table.Quote(c.Name), table.QuoteAll(*values))
		}
	}
	if err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	k.checkRepeats()
	return k.Comparisons, nil
}

func (k *comparer) arrangeFiles() (err error) {
	if k.file, k.files, err = k.records.files(); err != nil {
		return err
	}
	k.sizes = make([]float64, len(k.files))
	frequencies(k.sizes, k.file)
	for _, name := range k.options.Duplicates {
		at, err := findFile(k.files, name)
		if err != nil {
			return err
		}
		k.duplicates |= 1 << at
	}
	if len(k.files) == 1 {
		k.duplicates = 1
	}
	k.pairFiles()
	if k.all = k.pairsAmong(k.sizes); k.all == 0 {
		return fault.Input("there is only one record, so nothing to link")
	}
	return nil
}

func findFile(files []string, name string) (int, error) {
	at := table.Index(files, name)
	if at < 0 {
		return 0, fault.Input("there is no file named %s; the files are %s", table.Quote(name), table.QuoteAll(files))
	}
	return at, nil
}

func (k *comparer) prepareFields(ctx context.Context) error {
	fields := k.options.Fields
	if len(fields) == 0 {
		return fault.Input("CompareOptions.Fields names no field to compare")
	}
	patterns := float64(len(k.filePairs))
	k.offsets = []int{0}
	for f, field := range fields {
		field, err := field.resolved()
		if err != nil {
			return err
		}
		if table.Index(k.fields, field.Name) >= 0 {
			return fault.Input("the field %s is given twice, which would count its evidence twice", table.Quote(field.Name))
		}
		if patterns *= float64(field.levels() + 1); patterns >= 1<<63 {
			return fault.Input("%d fields have too many levels between them; the first %d fit", len(fields), f)
		}
		if _, err := k.records.Column(field.Name); err != nil {
			return err
		}
		k.fields, k.offsets = append(k.fields, field.Name), append(k.offsets, k.offsets[f]+field.levels())
	}
	k.columns, k.units = make([]*column, len(fields)), make([][]float64, len(fields))
	k.totals = make([]float64, len(k.filePairs)*k.stride())
	err := parallel.For(ctx, len(fields), k.options.Workers, func(ctx context.Context, f int) (err error) {
		if k.columns[f], err = newColumn(ctx, k.records, fields[f]); err == nil {
			k.units[f], err = k.countLevels(ctx, f)
		}
		return err
	})
	if err != nil {
		return err
	}
	if slices.Max(k.totals) == 0 {
		return fault.Input("no two records that could match both have a value in any of the fields %s", table.QuoteAll(k.fields))
	}
	for f, c := range k.columns {
		pairs := 0.0
		for p := range k.filePairs {
			pairs += floats.Sum(k.slots(k.totals, p, f))
		}
		if pairs == 0 {
			c.warn(sampler.NoEstimate, "is missing in every record, or in all files but one, so it adds nothing; check that each file has a column of that name")
		}
		k.warnings = append(k.warnings, c.warnings...)
	}
	k.weigh()
	return nil
}

// checkRepeats warns if a file that is said to hold no duplicates has far more
// identical records than independent fields would give.
func (k *comparer) checkRepeats() {
	for file, name := range k.files {
		if k.duplicates>>file&1 == 1 {
			continue
		}
		var members []int32
		for i, f := range k.file {
			if int(f) == file {
				members = append(members, int32(i))
			}
		}
		chance, hashes := 1.0, make([]uint64, len(members))
		for _, c := range k.columns {
			counts, equal := make([]float64, len(c.values)+1), 0.0
			for at, i := range members {
				equal += counts[c.own[i]+1]
				counts[c.own[i]+1]++
				hashes[at] = mix(hashes[at], c.own[i])
			}
			chance *= equal / max(1, pairsOf(k.sizes[file], 0, true))
		}
		slices.Sort(hashes)
		repeats := len(hashes) - len(slices.Compact(hashes))
		if expected := chance * pairsOf(k.sizes[file], 0, true); float64(repeats) > 100*expected {
			k.warn(sampler.PoorFit, "%d records of the file %s repeat another in every field, but each is counted as a different person; if it may hold duplicates, say so in CompareOptions.Duplicates (-duplicates)", repeats, table.Quote(name))
		}
	}
}

func (c *Comparisons) warn(code, format string, args ...any) {
	c.warnings = append(c.warnings, sampler.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
}

// mix extends the hash of a sequence.
func mix(hash uint64, next int32) uint64 {
	hash = (hash + uint64(next) + 2) * 0x9e3779b97f4a7c15
	return (hash ^ hash>>32) * 0xbf58476d1ce4e5b9
}
