package sampler_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/unseen/unseen/sampler"
)

// The chance of success after 7 successes in 10 trials, under a flat prior.
func ExampleRun() {
	type state struct{ p float64 }
	posterior, err := sampler.Run(context.Background(), sampler.Problem[state]{
		Names: []string{"p"},
		Init:  func(c *sampler.Chain) (state, error) { return state{c.Rand.Float64()}, nil },
		Kernel: sampler.Slice("p", func(s *state) *float64 { return &s.p }, sampler.Between(0, 1),
			func(s *state) float64 { return 7*math.Log(s.p) + 3*math.Log(1-s.p) }),
		Record: func(s *state, draw []float64) { draw[0] = s.p },
	}, sampler.Config{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	p, err := posterior.Summary("p")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f [%.1f, %.1f], %d warnings\n", p.Median, p.Lower, p.Upper, len(posterior.Warnings()))
	// Output: 0.7 [0.4, 0.9], 0 warnings
}
