package capture_test

import (
	"context"
	"fmt"
	"log"

	"github.com/unseen/unseen/capture"
	"github.com/unseen/unseen/sampler"
)

// Applications for methadone treatment in Rotterdam, 1994 (Tuoto 2022, Table 2.6).
var rotterdam = capture.Frequencies{1: 1206, 2: 474, 3: 198, 4: 95, 5: 29, 6: 19, 7: 5, 8: 2, 10: 1}

// show fits a model, and prints N in thousands with any warnings.
func show(m sampler.Model[capture.Frequencies]) {
	if err := m.Fit(context.Background(), rotterdam, sampler.Config{Seed: 1}); err != nil {
		log.Fatal(err)
	}
	n, err := m.Posterior().Summary("N")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f thousand [%.1f, %.1f]\n", n.Median/1000, n.Lower/1000, n.Upper/1000)
	for _, w := range m.Posterior().Warnings() {
		fmt.Println(w.Code)
	}
}

func ExamplePoisson() {
	show(&capture.Poisson{OneInflated: true})
	// Output:
	// 2.5 thousand [2.4, 2.6]
	// poor-fit
}

func ExampleGeometric() {
	show(&capture.Geometric{})
	// Output: 4.9 thousand [4.7, 5.2]
}

func ExampleNegBin() {
	show(&capture.NegBin{N: capture.PowerPrior(-1, 4500)})
	// Output: 4.4 thousand [4.0, 4.5]
}

func ExampleAverage() {
	var all capture.Average
	if err := all.Fit(context.Background(), rotterdam, sampler.Config{Seed: 1}); err != nil {
		log.Fatal(err)
	}
	for _, w := range all.Weights() {
		fmt.Printf("%-12v %.2f\n", w.Model.Law(), w.Probability)
	}
	// Output:
	// poisson      0.00
	// geometric    0.84
	// negbin       0.05
	// oi-poisson   0.00
	// oi-geometric 0.10
	// oi-negbin    0.01
}

func ExampleChao() {
	e, err := capture.Chao(rotterdam)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("at least %.0f\n", e.N)
	// Output: at least 3563
}
