package linkreg

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mathext"

	"github.com/unseen/unseen/internal/effort"
	"github.com/unseen/unseen/internal/special"
	"github.com/unseen/unseen/sampler"
)

// few are seven records whose links are all in doubt. A pair's level is the
// difference of its digits, up to the worst.
var (
	few = Records{
		File:    strings.Fields("A A A B B C C"),
		Columns: map[string][]string{"x": {"1", "1", "3", "1", "2", "1", "3"}, "y": {"1", "2", "1", "1", "", "1", "2"}},
	}
	fewFields = []Field{{Name: "x", Kind: Number, Cuts: []float64{0, 1}}, {Name: "y", Kind: Exact}}
)

// partitions calls visit with each partition of n records, as a restricted growth string.
func partitions(labels []int, n int, visit func([]int)) {
	if len(labels) == n {
		visit(labels)
		return
	}
	for label := range slices.Max(append([]int{-1}, labels...)) + 2 {
		partitions(append(labels, label), n, visit)
	}
}

// logPosterior is equations 2.1 and 2.2 of the thesis for the records few, with m, u
// and the rates integrated out. It shares no code with the sampler.
func logPosterior(m Linkage, o CompareOptions, labels []int) (total float64) {
	lg, n := special.LogGamma, float64(slices.Max(labels)+1)
	for _, p := range slices.Concat(o.Matches, o.NonMatches) {
		if (labels[p[0]] == labels[p[1]]) != slices.Contains(o.Matches, p) {
			return math.Inf(-1)
		}
	}
	sizes, cells := make([][3]int, int(n)), map[string]float64{}
	for i, label := range labels {
		sizes[label][few.File[i][0]-'A']++
	}
	for _, d := range sizes {
		cells[fmt.Sprintf("%d%d%d", min(d[0], 1), min(d[1], 1), min(d[2], 1))]++
		if size := float64(d[0] + d[1] + d[2]); !m.Thesis && !m.Flat && size > 2 {
			total -= math.Log(7) * ((size-1)*(size-2)/2 - float64(min(d[0], d[1], d[2], 1)))
		}
	}
	for k, file := range []string{"A", "B", "C"} {
		weights, entities, records := m.Sizes[file], 0.0, 0.0
		if !slices.Contains(o.Duplicates, file) {
			weights = []float64{1}
		} else if weights == nil && (m.Thesis || m.Flat) {
			weights = []float64{1, 1.0 / 2, 1.0 / 6, math.E - 1 - 5.0/3}
		}
		for _, d := range sizes {
			switch size := float64(d[k]); {
			case weights != nil && d[k] > len(weights):
				return math.Inf(-1)
			case size == 0 || m.Flat:
			case weights != nil:
				total += lg(size+1) + math.Log(weights[d[k]-1]/floats.Sum(weights))
			default:
				total, entities, records = total+math.Log(size), entities+1, records+size
			}
		}
		total += lg(1+records-entities) - (1+records-entities)*math.Log(4+entities)
	}
	if !m.Flat {
		alpha0 := 7.0
		for _, alpha := range m.OverlapCounts {
			alpha0 += alpha - 1
		}
		total += lg(n+1) - lg(n+alpha0)
		for pattern, count := range cells {
			alpha, ok := m.OverlapCounts[pattern]
			if !ok {
				alpha = 1
			}
			total += lg(count+alpha) - lg(alpha)
		}
	}
	if m.Entities != nil {
		total += m.Entities(n)
	}
	return total + logLikelihood(m, o, labels)
}

func logLikelihood(m Linkage, o CompareOptions, labels []int) (total float64) {
	counts := map[string][]float64{}
	for i := range labels {
		for j := range i {
			files := few.File[j] + few.File[i]
			if few.File[i] == few.File[j] && !slices.Contains(o.Duplicates, few.File[i]) {
				continue
			} else if m.Shared {
				files = ""
			}
			rarity := 0.0
			for field, levels := range map[string]int{"x": 3, "y": 2} {
				a, b := few.Columns[field][i], few.Columns[field][j]
				if a == "" || b == "" {
					continue
				}
				for _, law := range []string{"m", "u"} {
					if key := law + field + files; counts[key] == nil {
						counts[key] = slices.Repeat([]float64{1}, levels)
						if law == "m" && !m.Thesis {
							counts[key] = [][]float64{{5.5, 0.5}, {6.5, 1, 0.5}}[levels-2]
						}
					}
				}
				if a == b { // x has a value 4, 2 and 1 times, and y 4 and 2 times
					rarity += math.Log(map[string]float64{"x": 35.0 / 7, "y": 32.0 / 6}[field] / float64(1+strings.Count(strings.Join(few.Columns[field], ""), a)))
				}
				gap := int(max(a[0], b[0]) - min(a[0], b[0]))
				if labels[i] == labels[j] && o.Rules[0].Similar != nil && field == "x" && gap == 2 {
					return math.Inf(-1)
				}
				counts[map[bool]string{true: "m", false: "u"}[labels[i] == labels[j]]+field+files][min(gap, levels-1)]++
			}
			if labels[i] == labels[j] && !m.Thesis {
				total += math.Round(8*rarity) / 8
			}
		}
	}
	for key, c := range counts {
		for _, count := range c {
			total += special.LogGamma(count)
		}
		total -= special.LogGamma(floats.Sum(c))
		if worst := c[len(c)-1]; key[0] == 'm' && !m.Thesis {
			total += math.Log(mathext.RegIncBeta(worst, floats.Sum(c)-worst, 0.5))
		}
	}
	return total
}

func enumerate(m Linkage, o CompareOptions) (chances map[string]float64, all [][]int) {
	var logs []float64
	partitions(nil, len(few.File), func(labels []int) {
		all, logs = append(all, slices.Clone(labels)), append(logs, logPosterior(m, o, labels))
	})
	special.Softmax(logs)
	chances = map[string]float64{}
	for at, labels := range all {
		chances[fmt.Sprint(labels)] = logs[at]
	}
	return chances, all
}

var (
	allPairs   = []Rule{{}}
	everywhere = []string{"A", "B", "C"}
)

var exactCases = map[string]struct {
	Linkage
	CompareOptions
}{
	"default":             {Linkage{}, CompareOptions{Rules: allPairs}},
	"default, duplicates": {Linkage{}, CompareOptions{Rules: allPairs, Duplicates: everywhere}},
	"thesis, duplicates":  {Linkage{Thesis: true}, CompareOptions{Rules: allPairs, Duplicates: everywhere}},
	"flat, shared":        {Linkage{Thesis: true, Flat: true, Shared: true}, CompareOptions{Rules: allPairs, Duplicates: []string{"A"}}},
	"indexed":             {Linkage{Thesis: true}, CompareOptions{Rules: []Rule{{Similar: []string{"x"}}}, Duplicates: []string{"B"}}},
	"known pairs":         {Linkage{Thesis: true}, CompareOptions{Rules: allPairs, Duplicates: everywhere, Matches: [][2]int{{0, 3}, {2, 6}}, NonMatches: [][2]int{{1, 5}}}},
	"informative partition": {Linkage{
		Thesis: true, Entities: func(n float64) float64 { return -math.Abs(n - 3) }, OverlapCounts: map[string]float64{"110": 6, "001": 0.3}, Sizes: map[string][]float64{"A": {1, 3}},
	}, CompareOptions{Rules: allPairs, Duplicates: []string{"A", "C"}}},
}

// exactMoves are sweeps made of one kind of move, or as few as reach every partition.
var exactMoves = map[string]func(s *state, i int32){
	"gibbs": func(s *state, i int32) {
		if s.reassign(i, s.neighbours(i, true)); s.isPinned(i) {
			s.regroup(i)
		}
	},
	"split-merge": func(s *state, i int32) {
		edges := s.neighbours(i, true)
		s.splitOrMerge(i, edges[s.chain.Rand.IntN(len(edges))].to())
	},
	"swap":     func(s *state, i int32) { s.regroup(i) },
	"schedule": nil,
}

// Each of the likeliest partitions and each pair has its exact chance, to within 4.5
// standard errors; about 1,100 are compared.
func TestSamplerEqualsEnumeration(t *testing.T) {
	for name, c := range exactCases {
		c.Fields = fewFields
		chances, all := enumerate(c.Linkage, c.CompareOptions)
		slices.SortStableFunc(all, func(a, b []int) int { return int(math.Copysign(1, chances[fmt.Sprint(b)]-chances[fmt.Sprint(a)])) })
		var (
			names  []string
			events []func([]int) bool
		)
		for _, top := range all[:20] {
			names, events = append(names, fmt.Sprint(top)), append(events, func(labels []int) bool { return slices.Equal(labels, top) })
		}
		for i := range few.File {
			for j := range i {
				names, events = append(names, fmt.Sprint(j, "=", i)), append(events, func(labels []int) bool { return labels[i] == labels[j] })
			}
		}
		for move, step := range exactMoves {
			t.Run(name+"/"+move, func(t *testing.T) {
				posterior := sampleFew(t, c.Linkage, c.CompareOptions, step, names, events)
				for at, event := range events {
					want := 0.0
					for _, labels := range all {
						if event(labels) {
							want += chances[fmt.Sprint(labels)]
						}
					}
					chains, err := posterior.Chains(names[at])
					require.NoError(t, err)
					mean, se := batchMeans(slices.Concat(chains...))
					floor := math.Sqrt(want * math.Abs(1-want) / float64(len(chains)*len(chains[0])))
					require.InDelta(t, want, mean, 4.5*max(se, floor)+1e-9, names[at])
				}
			})
		}
	}
}

func batchMeans(x []float64) (mean, se float64) {
	const batches = 100
	mean = floats.Sum(x) / float64(len(x))
	for part := range slices.Chunk(x, len(x)/batches) {
		se += math.Pow(floats.Sum(part)/float64(len(part))-mean, 2)
	}
	return mean, math.Sqrt(se / batches / (batches - 1))
}

func sampleFew(t *testing.T, m Linkage, o CompareOptions, step func(*state, int32), names []string, events []func([]int) bool) *sampler.Posterior {
	c, err := Compare(t.Context(), few, o)
	require.NoError(t, err)
	// Make far the edges to the last node, so that both kinds are tried.
	last := int32(len(c.node) - 1)
	c.starts[2*last+1] = c.starts[2*last]
	for i := range last {
		if edges := c.neighbours(i, true); edges[len(edges)-1].to() == last {
			c.starts[2*i+1]--
		}
	}
	p, err := m.newPrior(c)
	require.NoError(t, err)
	posterior, err := sampler.Run(t.Context(), sampler.Problem[*state]{
		Names: names, Headline: names[:1],
		Init: func(chain *sampler.Chain) (*state, error) { return newState(p, chain), nil },
		Kernel: func(*sampler.Chain) sampler.Step[*state] {
			return func(at **state) error {
				s := *at
				if step == nil {
					if s.sweeps == 199 { // the rates must not matter
						for i := range s.habits {
							s.habits[i].doubt, s.habits[i].regroup = 1/float32(1+4*i), 0
						}
						s.plan()
					}
					return s.sweep()
				}
				s.splitting.smallest = 2
				s.drawRates()
				s.drawLaws()
				for i := range 2 * (last + 1) {
					step(s, i/2)
				}
				return nil
			}
		},
		Record: func(s **state, draw []float64) {
			labels := make([]int32, last+1)
			for i, place := range (*s).places {
				labels[i] = place.cluster
			}
			numbered := c.numbered(labels)
			for at, event := range events {
				if draw[at] = 0; event(numbered) {
					draw[at] = 1
				}
			}
		},
	}, sampler.Config{Seed: 1, Chains: 2, Warmup: 200, Draws: effort.Replicates(5000, 200_000)})
	require.NoError(t, err)
	return posterior
}

// The stored partitions, pair probabilities and estimate, through the public API.
func TestEstimateEqualsEnumeration(t *testing.T) {
	c := exactCases["thesis, duplicates"]
	c.Fields = fewFields
	out := link(t, few, c.CompareOptions, c.Linkage, sampler.Config{Seed: 1, Draws: 5000})
	chances, all := enumerate(c.Linkage, c.CompareOptions)
	draws := slices.Collect(out.Partitions(1 << 30))
	require.Len(t, draws, 4*625)
	require.Len(t, slices.Collect(out.Partitions(7)), 7)

	matches := out.Matches(0)
	require.Len(t, matches, 21)
	for _, m := range matches {
		want, drawn := 0.0, 0.0
		for _, labels := range all {
			if labels[m.A] == labels[m.B] {
				want += chances[fmt.Sprint(labels)]
			}
		}
		for _, labels := range draws {
			if labels[m.A] == labels[m.B] {
				drawn += 1 / float64(len(draws))
			}
		}
		require.InDelta(t, drawn, m.Probability, 1e-9)
		require.InDelta(t, want, m.Probability, 4.5*math.Sqrt(want*(1-want)/float64(len(draws))))
	}

	for _, loss := range []Loss{{FNM: 1, FM1: 1, FM2: 2, Extra: 1}, {FNM: 3, FM1: 1, FM2: 1, Extra: 2}, {FNM: 1, FM1: 4, FM2: 1, Extra: 0.2}} {
		least := math.Inf(1)
		for _, labels := range all {
			if risk, rarest := riskOf(labels, draws, loss); rarest >= plausible {
				least = min(least, risk)
			}
		}
		links, err := out.Estimate(t.Context(), loss)
		require.NoError(t, err)
		risk, _ := riskOf(links.Partition(), draws, loss)
		require.InDelta(t, least, risk, 1e-9)
	}
}

// riskOf returns the mean loss of an estimate, and the chance of its rarest cluster.
func riskOf(estimate []int, draws [][]int, loss Loss) (risk, rarest float64) {
	mates := func(labels []int, i int) (set uint) {
		for j, label := range labels {
			if j != i && label == labels[i] {
				set |= 1 << j
			}
		}
		return set
	}
	rarest = 1
	for i := range estimate {
		said, right := mates(estimate, i), 0.0
		for _, labels := range draws {
			switch truth := mates(labels, i); {
			case said == truth:
				right++
			case said == 0:
				risk += loss.FNM
			case truth == 0:
				risk += loss.FM1
			case truth&^said != 0:
				risk += loss.FM2
			default:
				risk += loss.Extra
			}
		}
		if said != 0 {
			rarest = min(rarest, right/float64(len(draws)))
		}
	}
	return risk / float64(len(draws)), rarest
}

func TestBetaBelowHalf(t *testing.T) {
	r := sampler.NewRand(1, 0)
	for _, p := range [][2]float64{{1, 11}, {30, 25}, {60, 12}, {4000, 3800}} {
		draws := make([]float64, 20_000)
		for i := range draws {
			x := betaBelowHalf(r, p[0], p[1])
			draws[i] = mathext.RegIncBeta(p[0], p[1], x) / mathext.RegIncBeta(p[0], p[1], 0.5)
		}
		slices.Sort(draws)
		for i, u := range draws { // Kolmogorov-Smirnov at 1e-4
			if math.Abs(u-float64(i)/float64(len(draws))) > 2.23/math.Sqrt(float64(len(draws))) {
				t.Fatalf("Beta%v: the distribution function is %v at rank %d", p, u, i)
			}
		}
	}
}
