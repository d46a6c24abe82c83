package linkreg

import "github.com/unseen/unseen/internal/fault"

// Accuracy compares links with the truth, pair by pair. A share of no pairs is 1.
type Accuracy struct {
	// Precision is the share of linked pairs that are true, and Recall the share of
	// true pairs that are linked, candidates or not. Records under review count by
	// their best guess.
	Precision, Recall, F1 float64
	// Abstention is the share of records under review, and DecidedPrecision the
	// precision without them.
	Abstention, DecidedPrecision float64
	// Pairs counts the true pairs, and Lost those that were never candidates.
	Pairs, Lost int64
	// Unknown counts the records whose truth is blank, which are left out.
	Unknown int
}

// Evaluate scores links against a true label for each record.
func (c *Comparisons) Evaluate(links Links, truth []string) (a Accuracy, err error) {
	if c == nil || len(links) != len(c.node) || len(truth) != len(links) || len(links) == 0 {
		return a, fault.Input("Evaluate needs a link and a true label for each compared record, not %d and %d", len(links), len(truth))
	}
	labels, distinct := encode(truth, nil)
	// Each counter holds, by key, how many records so far have had it.
	var linked, right [2]float64 // of all, and of the decided
	clusters, both, entities := map[int][2]float64{}, map[[2]int][2]float64{}, make([]int64, len(distinct))
	for i, link := range links {
		label := labels[i]
		if link.Review {
			a.Abstention++
		}
		if label == missing {
			a.Unknown++
			continue
		}
		key := [2]int{link.Cluster, int(label)}
		inCluster, inBoth := clusters[link.Cluster], both[key]
		for part := range 2 {
			if part == 0 || !link.Review {
				linked[part], right[part] = linked[part]+inCluster[part], right[part]+inBoth[part]
				inCluster[part]++
				inBoth[part]++
			}
		}
		clusters[link.Cluster], both[key] = inCluster, inBoth
		a.Pairs, a.Lost = a.Pairs+entities[label], a.Lost+entities[label]
		entities[label]++
		for _, e := range c.neighbours(c.node[i], true) {
			if j := c.record[e.to()]; int(j) < i && labels[j] == label {
				a.Lost--
			}
		}
	}
	share := func(part, whole float64) float64 {
		if whole == 0 {
			return 1
		}
		return part / whole
	}
	a.Precision, a.Recall, a.F1 = share(right[0], linked[0]), share(right[0], float64(a.Pairs)), share(2*right[0], linked[0]+float64(a.Pairs))
	a.Abstention, a.DecidedPrecision = a.Abstention/float64(len(links)), share(right[1], linked[1])
	return a, nil
}
