package mse

import (
	"cmp"
	"math/bits"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/table"
)

// maxTerms bounds the terms of a log-linear model.
const maxTerms = 1024

func separates(r rune) bool { return unicode.IsSpace(r) || r == ',' }

func endsName(r rune) bool { return separates(r) || r == '[' || r == ']' || r == '"' }

// parseFormula reads a model such as [A B][B "list C"] into a mask over names
// for each bracket.
func parseFormula(formula string, names []string) ([]uint32, error) {
	var generators []uint32
	open := false
	bad := func(problem string) ([]uint32, error) {
		return nil, fault.Input("the formula %s %s; write it like [A B][B C]", table.Quote(formula), problem)
	}
	for rest := formula; ; {
		if rest = strings.TrimLeftFunc(rest, separates); rest == "" {
			break
		}
		switch {
		case rest[0] == '[' && !open:
			generators, open, rest = append(generators, 0), true, rest[1:]
			continue
		case !open || rest[0] == '[':
			return bad("has a name outside brackets, or brackets that do not pair")
		case rest[0] == ']' && generators[len(generators)-1] == 0:
			return bad("has an empty bracket")
		case rest[0] == ']':
			open, rest = false, rest[1:]
			continue
		}
		name := rest[:strings.IndexFunc(rest+" ", endsName)]
		length := len(name)
		if rest[0] == '"' {
			quoted, err := strconv.QuotedPrefix(rest)
			if err != nil {
				return bad("has a quote that is never closed")
			}
			name, _ = strconv.Unquote(quoted) // QuotedPrefix has checked it
			length = len(quoted)
		}
		at := table.Index(names, name)
		if at < 0 {
			return nil, fault.Input("the formula names %s, which is not among %s", table.Quote(name), table.QuoteAll(names))
		}
		generators[len(generators)-1] |= 1 << at
		rest = rest[length:]
	}
	if open {
		return bad("has a bracket that is never closed")
	}
	return generators, nil
}

// byOrder sorts terms by their number of variables, and then by variable.
func byOrder(a, b uint32) int {
	return cmp.Or(cmp.Compare(bits.OnesCount32(a), bits.OnesCount32(b)), cmp.Compare(bits.Reverse32(b), bits.Reverse32(a)))
}

// hierarchy returns every term within the generators and every main effect, in order.
func hierarchy(generators []uint32, variables int) ([]uint32, error) {
	in := map[uint32]bool{}
	var terms []uint32
	for k := range variables {
		generators = append(slices.Clip(generators), 1<<k)
	}
	for _, g := range generators {
		for term := g; term != 0; term = (term - 1) & g {
			if !in[term] {
				in[term], terms = true, append(terms, term)
			}
			if len(terms) > maxTerms {
				return nil, fault.Input("the model has more than the limit of %d terms", maxTerms)
			}
		}
	}
	slices.SortFunc(terms, byOrder)
	return terms, nil
}

// upToOrder returns every term of at most order variables, in order.
func upToOrder(variables, order int) ([]uint32, error) {
	terms := []uint32{0}
	for i := 0; i < len(terms); i++ {
		for k := bits.Len32(terms[i]); k < variables && bits.OnesCount32(terms[i]) < order; k++ {
			terms = append(terms, terms[i]|1<<k)
		}
		if len(terms) > maxTerms+1 {
			return nil, fault.Input("the model has more than the limit of %d terms; lower its order", maxTerms)
		}
	}
	return terms[1:], nil
}

// maximal returns the terms that lie within no other.
func maximal(terms []uint32) []uint32 {
	var top []uint32
	for _, term := range slices.Backward(terms) {
		if !slices.ContainsFunc(top, func(other uint32) bool { return term&^other == 0 }) {
			top = append(slices.DeleteFunc(top, func(other uint32) bool { return other&^term == 0 }), term)
		}
	}
	return top
}

// formatFormula is the inverse of parseFormula, for any terms of the model.
func formatFormula(terms []uint32, names []string) string {
	top := maximal(terms)
	slices.SortFunc(top, func(a, b uint32) int { return cmp.Compare(bits.Reverse32(b), bits.Reverse32(a)) })
	out := make([]byte, 0, 96)
	for _, term := range top {
		out = append(out, '[')
		for ; term != 0; term &= term - 1 {
			if name := names[bits.TrailingZeros32(term)]; strings.ContainsFunc(name, endsName) {
				out = append(strconv.AppendQuote(out, name), ' ')
			} else {
				out = append(append(out, name...), ' ')
			}
		}
		out[len(out)-1] = ']'
	}
	return string(out)
}

// canToggle reports whether a model stays hierarchical when term is added to it or
// dropped from it; has tells which terms it holds.
func canToggle(term uint32, variables int, has func(uint32) bool) bool {
	present := has(term)
	for k := range variables {
		if within := term>>k&1 == 1; present != within && has(term^1<<k) == present {
			return false
		}
	}
	return true
}
