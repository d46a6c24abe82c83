package linkreg

import (
	"slices"
	"strings"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/mse"
)

// unknownLevel is the stratum of an entity whose records are all blank in a column.
const unknownLevel = "(missing)"

// Overlap returns the table of a partition's entities by the files that hold them.
// Its factors are the columns named in by: an entity takes the commonest value among
// its records, the first on a tie, or "(missing)" if they have none.
func (r Records) Overlap(partition []int, by ...string) (*mse.Table, error) {
	file, names, err := r.files()
	if err != nil {
		return nil, err
	}
	if len(partition) != len(file) || slices.Min(partition) < 0 || slices.Max(partition) > len(file) {
		return nil, fault.Input("a partition needs a cluster from 0 to %d for each of the %[1]d records", len(file))
	}
	columns := make([][]string, len(by))
	for f, name := range by {
		if columns[f], err = r.Column(name); err != nil {
			return nil, err
		}
	}
	keys := make([]int32, len(partition))
	for i, cluster := range partition {
		keys[i] = int32(cluster)
	}
	type cell struct {
		files  uint32
		levels string
	}
	var rows []mse.Row
	index, levels := map[cell]int{}, make([]string, len(by))
	for _, members := range groupBy(keys, len(keys)+1) {
		if len(members) == 0 {
			continue
		}
		for f, column := range columns {
			levels[f] = commonest(column, members)
		}
		c := cell{levels: strings.Join(levels, "\x00")}
		for _, i := range members {
			c.files |= 1 << file[i]
		}
		at, ok := index[c]
		if !ok {
			at, index[c] = len(rows), len(rows)
			rows = append(rows, mse.Row{Pattern: patternOf(c.files, len(names)), Levels: slices.Clone(levels)})
		}
		rows[at].Count++
	}
	return mse.NewStratifiedTable(names, by, rows)
}

func commonest(column []string, members []int32) string {
	best, most := unknownLevel, 0
	for at, i := range members {
		count := 0
		for _, j := range members[at:] {
			if column[i] == column[j] {
				count++
			}
		}
		if column[i] != "" && count > most {
			best, most = column[i], count
		}
	}
	return best
}

// Tables returns the [Records.Overlap] of each of n [Linkage.Partitions]. A hundred
// are enough for [Population] or [EstimatePopulation].
func (m *Linkage) Tables(n int, by ...string) (tables []*mse.Table, err error) {
	if m.fit == nil {
		return nil, errNotFitted
	}
	for partition := range m.Partitions(n) {
		t, err := m.fit.records.Overlap(partition, by...)
		if err != nil {
			return nil, err
		}
		tables = append(tables, t)
	}
	return tables, nil
}
