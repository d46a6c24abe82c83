package mse

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/sampler"
)

// maxRemembered bounds the graphs whose scores one chain keeps.
const maxRemembered = 50_000

// graphWalk is one chain of MC3. The unseen count is integrated out of every
// graph, because given it the graph could hardly change.
type graphWalk struct {
	rand    *sampler.Rand
	scorer  *graphScorer
	graph   graph
	logMass float64
	masses  map[graph]float64
	unseen  *unseenPosterior // of graph; nil until needed
	drawn   float64
	visits  map[graph]float64
}

// walkGraphs returns the posterior, and the graphs most visited with their shares.
func walkGraphs(ctx context.Context, t *Table, count float64, size capture.SizePrior, cfg sampler.Config) (*sampler.Posterior, []graph, []float64, error) {
	lists, n := len(t.lists), t.observed()
	cfg.Warmup, cfg.MaxIterations = cmp.Or(cfg.Warmup, 500), cmp.Or(cfg.MaxIterations, 2_000_000/(lists*lists))
	var walks syncList[*graphWalk]
	posterior, err := sampler.Run(ctx, sampler.Problem[*graphWalk]{
		Names: []string{"N", "unseen"}, Headline: []string{"N"},
		Init: func(c *sampler.Chain) (*graphWalk, error) {
			w := &graphWalk{rand: c.Rand, scorer: newGraphScorer(ctx, t, count, size), masses: map[graph]float64{}, visits: map[graph]float64{}}
			for range c.Index % 4 * lists { // chains start from sparser and denser graphs
				w.graph, _ = w.propose()
			}
			walks.add(w)
			return w, w.settle()
		},
		Kernel: func(c *sampler.Chain) sampler.Step[*graphWalk] {
			tally := c.Tally("graph")
			return func(state **graphWalk) error {
				w := *state
				for range lists {
					moved, err := w.step()
					if tally.Add(moved); err != nil {
						return err
					}
				}
				if c.Warmup() {
					return nil
				}
				if w.visits[w.graph]++; w.unseen == nil {
					if err := w.settle(); err != nil {
						return err
					}
				}
				w.drawn = w.unseen.draw(c.Rand)
				return nil
			}
		},
		Record: func(w **graphWalk, draw []float64) { draw[0], draw[1] = n+(*w).drawn, (*w).drawn },
	}, cfg)
	if err != nil {
		return nil, nil, nil, err
	}
	visits, total := map[graph]float64{}, 0.0
	for _, w := range walks.items {
		for g, n := range w.visits {
			visits[g] += n
			total += n
		}
	}
	graphs := slices.SortedFunc(maps.Keys(visits), func(a, b graph) int {
		return cmp.Or(cmp.Compare(visits[b], visits[a]), slices.Compare(a[:], b[:]))
	})
	graphs = graphs[:min(len(graphs), 20_000)]
	shares := make([]float64, len(graphs))
	for i, g := range graphs {
		shares[i] = visits[g] / total
	}
	return posterior, graphs, shares, nil
}

// propose toggles one edge or, to cross valleys, two. It returns the current graph
// and false if the result is not decomposable.
func (w *graphWalk) propose() (graph, bool) {
	g, lists := w.graph, len(w.scorer.table.lists)
	for range 1 + w.rand.IntN(3)/2 {
		a := w.rand.IntN(lists)
		g.toggle(a, (a+1+w.rand.IntN(lists-1))%lists)
	}
	if !g.decomposable(lists) {
		return w.graph, false
	}
	return g, true
}

// settle integrates the current graph.
func (w *graphWalk) settle() (err error) {
	if w.unseen, err = w.scorer.integrate(&w.graph, w.scorer.peak(&w.graph)); err == nil {
		w.logMass = w.unseen.logMass
	}
	return err
}

func (w *graphWalk) step() (bool, error) {
	g, ok := w.propose()
	if !ok {
		return false, nil
	}
	needed := w.logMass - w.rand.Exponential()
	logMass, known := w.masses[g]
	var unseen *unseenPosterior
	if !known {
		p := w.scorer.peak(&g)
		if p.logMass < needed-8 { // beyond the error of the approximation
			return false, nil
		}
		var err error
		if unseen, err = w.scorer.integrate(&g, p); err != nil {
			return false, err
		}
		if len(w.masses) == maxRemembered {
			clear(w.masses)
		}
		logMass, w.masses[g] = unseen.logMass, unseen.logMass
	}
	if logMass > needed {
		w.graph, w.logMass, w.unseen = g, logMass, unseen
	}
	return logMass > needed, nil
}

// syncList gathers the chains' own records, in no fixed order.
type syncList[T any] struct {
	mu    sync.Mutex
	items []T
}

func (l *syncList[T]) add(item T) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.items = append(l.items, item)
}
