package sampler

import "math"

// argsort returns the indices of x in ascending order of value, by a radix sort.
// Ranking is most of the cost of judging a fast sampler, and a comparison sort
// through a callback takes several times as long.
func argsort(x []float64) []int32 {
	type item struct {
		key   uint64
		index int32
	}
	items, spare := make([]item, len(x)), make([]item, len(x))
	var varying uint64
	for i, v := range x {
		key := math.Float64bits(v)
		key ^= uint64(int64(key)>>63) | 1<<63
		items[i] = item{key, int32(i)}
		varying |= key ^ items[0].key
	}
	for shift := 0; shift < 64; shift += 8 {
		if byte(varying>>shift) == 0 {
			continue
		}
		var next [257]int
		for _, it := range items {
			next[int(byte(it.key>>shift))+1]++
		}
		for b := range 256 {
			next[b+1] += next[b]
		}
		for _, it := range items {
			b := byte(it.key >> shift)
			spare[next[b]] = it
			next[b]++
		}
		items, spare = spare, items
	}
	order := make([]int32, len(x))
	for i, it := range items {
		order[i] = it.index
	}
	return order
}

func sortedCopy(x []float64) []float64 {
	sorted := make([]float64, len(x))
	for i, j := range argsort(x) {
		sorted[i] = x[j]
	}
	return sorted
}
