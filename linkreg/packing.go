package linkreg

import "slices"

// packingEffort bounds the search of one component, in offers looked at. Past it,
// the best choice so far stands, which is at least as good as the greedy one.
const packingEffort = 200_000

// offer is a cluster, and the loss that choosing it saves.
type offer struct {
	id    int32
	nodes []int32
	gain  float64
}

func (o offer) share() float64 { return o.gain / float64(len(o.nodes)) }

// packer chooses disjoint offers with the largest total gain, by branch and bound.
type packer struct {
	taken []bool
	best  []float64 // by node; zero between uses

	current, winner []offer
	record          float64
	effort          int
}

// pack takes offers in order of falling share. Its result lasts until the next call.
func (p *packer) pack(offers []offer) []offer {
	p.winner, p.record, p.effort = p.winner[:0], 0, 0
	p.branch(offers, 0)
	return p.winner
}

func (p *packer) branch(offers []offer, gain float64) {
	for at, o := range offers {
		if p.effort++; p.blocked(o) {
			continue
		}
		if p.record > 0 && (p.effort > packingEffort || gain+p.bound(offers[at:]) <= p.record) {
			return
		}
		p.take(o, true)
		p.current = append(p.current, o)
		p.branch(offers[at+1:], gain+o.gain)
		p.current = p.current[:len(p.current)-1]
		p.take(o, false)
	}
	if gain > p.record {
		p.winner, p.record = append(p.winner[:0], p.current...), gain
	}
}

func (p *packer) blocked(o offer) bool {
	return slices.ContainsFunc(o.nodes, func(i int32) bool { return p.taken[i] })
}

func (p *packer) take(o offer, taken bool) {
	for _, i := range o.nodes {
		p.taken[i] = taken
	}
}

// bound gives each free node its best share of any offer.
func (p *packer) bound(offers []offer) (most float64) {
	p.effort += len(offers)
	for _, o := range offers {
		for _, i := range o.nodes {
			if p.best[i] == 0 && !p.blocked(o) {
				p.best[i] = o.share()
				most += p.best[i]
			}
		}
	}
	for _, o := range offers {
		for _, i := range o.nodes {
			p.best[i] = 0
		}
	}
	return most
}
