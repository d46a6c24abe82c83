package linkreg

import (
	"cmp"
	"context"
	"slices"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/special"
)

// Loss is the cost of each way in which a record's links can be wrong
// (Aleshin-Guendel 2022, equation 2.3). The zero value has the usual costs.
type Loss struct {
	// FNM is for leaving alone a record that has a match; 1 by default.
	FNM float64
	// FM1 is for linking a record that has no match; 1 by default.
	FM1 float64
	// FM2 is for linking a record, but not to all its matches; 2 by default.
	FM2 float64
	// Extra is for linking a record to all its matches and to others too. The
	// published loss has no such case, so it favours merged clusters. It is FM1 by
	// default, or nothing under Linkage.Thesis; negative means nothing.
	Extra float64
	// Abstain is the cost of leaving a record for review, such as 0.1. At 0 the
	// estimate never abstains.
	Abstain float64
}

// plausible is the least probability of a cluster that an estimate may hold.
const plausible = 0.01

// Estimate returns the linkage with the least posterior expected loss, among those
// made of clusters that have a probability of 1% or more. With Loss.Abstain, it then
// sets records aside for review, one at a time, while that lowers the loss.
func (m *Linkage) Estimate(ctx context.Context, loss Loss) (Links, error) {
	if m.fit == nil {
		return nil, errNotFitted
	}
	if !special.IsFinite(loss.FNM+loss.FM1+loss.FM2+loss.Extra+loss.Abstain) || min(loss.FNM, loss.FM1, loss.FM2, loss.Abstain) < 0 {
		return nil, fault.Input("the costs of a Loss must be finite and not negative: %+v", loss)
	}
	loss.FNM, loss.FM1, loss.FM2 = cmp.Or(loss.FNM, 1), cmp.Or(loss.FM1, 1), cmp.Or(loss.FM2, 2)
	if loss.Extra == 0 && !m.fit.thesis {
		loss.Extra = loss.FM1
	}
	loss.Extra = max(loss.Extra, 0)
	n := len(m.fit.record)
	d := decision{clusters: m.fit.clusters(), Loss: loss, chosen: slices.Repeat([]int32{alone}, n), review: make([]bool, n)}
	if err := d.choose(ctx); err != nil {
		return nil, err
	}
	if loss.Abstain > 0 {
		if err := d.abstain(ctx); err != nil {
			return nil, err
		}
	}
	labels := make([]int32, n)
	for i, id := range d.chosen {
		if labels[i] = int32(i); id != alone {
			labels[i] = d.members(id)[0]
		}
	}
	links, rows := make(Links, n), make([]int, len(m.fit.files))
	for i, cluster := range m.fit.numbered(labels) {
		node := m.fit.node[i]
		k, chance := m.fit.nodeFile[node], d.alone[node]
		if id := d.chosen[node]; id != alone {
			chance = d.chance[id]
		}
		rows[k]++
		links[i] = Link{File: m.fit.files[k], Row: rows[k], Cluster: cluster + 1, Probability: chance, Review: d.review[node]}
	}
	return links, nil
}

// decision is an estimate in the making.
type decision struct {
	*clusters
	Loss
	chosen []int32 // by node: its cluster, or alone
	review []bool
}

// loss is the expected loss of node i in a cluster, where being wrong about a node
// under review costs nothing, unless that decides whether i has a match at all.
func (d *decision) loss(i, id int32) float64 {
	if d.review[i] {
		return d.Abstain
	}
	if id == alone {
		return d.FNM * (1 - d.alone[i])
	}
	members, decided := d.members(id), 0
	for _, j := range members {
		if !d.review[j] {
			decided++
		}
	}
	loss := d.FM1 * d.alone[i]
	for _, truth := range d.of[i] {
		inside, outside := 0, false
		for _, j := range d.members(truth) {
			if _, ok := slices.BinarySearch(members, j); ok && !d.review[j] {
				inside++
			} else if !d.review[j] {
				outside = true
			}
		}
		if outside {
			loss += d.FM2 * d.chance[truth]
		} else if inside < decided {
			loss += d.Extra * d.chance[truth]
		}
	}
	return loss
}

// choose picks disjoint clusters with the most gain over leaving all nodes alone.
func (d *decision) choose(ctx context.Context) error {
	var offers []offer
	components := newGroups(len(d.chosen))
	for id := range int32(len(d.chance)) {
		if id%256 == 0 && ctx.Err() != nil {
			return ctx.Err()
		}
		if d.chance[id] < plausible {
			continue
		}
		o := offer{id: id, nodes: d.members(id)}
		for _, i := range o.nodes {
			o.gain += d.loss(i, alone) - d.loss(i, id)
		}
		if o.gain > 0 {
			offers = append(offers, o)
			for _, i := range o.nodes[1:] {
				components.unite(o.nodes[0], i, int32(len(components)))
			}
		}
	}
	slices.SortStableFunc(offers, func(x, y offer) int {
		return cmp.Or(cmp.Compare(components.root(x.nodes[0]), components.root(y.nodes[0])), cmp.Compare(y.share(), x.share()))
	})
	p := packer{taken: make([]bool, len(d.chosen)), best: make([]float64, len(d.chosen))}
	for len(offers) > 0 && ctx.Err() == nil {
		end, root := 1, components.root(offers[0].nodes[0])
		for end < len(offers) && components.root(offers[end].nodes[0]) == root {
			end++
		}
		for _, o := range p.pack(offers[:end]) {
			for _, i := range o.nodes {
				d.chosen[i] = o.id
			}
		}
		offers = offers[end:]
	}
	return ctx.Err()
}

// abstain sets nodes aside, those with the most to gain first, until none gains.
func (d *decision) abstain(ctx context.Context) error {
	var partners []partner
	gain := func(i int32) (gain float64) {
		if id := d.chosen[i]; d.review[i] || d.alone[i] == 1 || id != alone && d.chance[id] == 1 {
			return 0
		}
		partners = slices.DeleteFunc(d.partners(partners[:0], i), func(p partner) bool { return p.chance < plausible })
		partners = append(partners, partner{node: i})
		for _, sign := range []float64{1, -1} {
			for _, p := range partners {
				gain += sign * d.loss(p.node, d.chosen[p.node])
			}
			d.review[i] = !d.review[i]
		}
		return gain
	}
	waiting := make([]partner, len(d.chosen))
	for i := range waiting {
		waiting[i].node = int32(i)
	}
	for len(waiting) > 0 {
		for at := range waiting {
			if waiting[at].chance = gain(waiting[at].node); ctx.Err() != nil {
				return ctx.Err()
			}
		}
		waiting = slices.DeleteFunc(waiting, func(p partner) bool { return p.chance <= 1e-12 })
		slices.SortStableFunc(waiting, func(x, y partner) int { return cmp.Compare(y.chance, x.chance) })
		for _, p := range waiting {
			if d.review[p.node] = d.review[p.node] || gain(p.node) > 0; ctx.Err() != nil {
				return ctx.Err()
			}
		}
	}
	return nil
}
