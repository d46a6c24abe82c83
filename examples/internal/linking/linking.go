// Package linking is the flags and the steps that the multifile and linkcount
// examples share: read the files, compare them, and report on the linkage.
package linking

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/unseen/unseen/examples/internal/app"
	"github.com/unseen/unseen/internal/table"
	"github.com/unseen/unseen/linkreg"
	"github.com/unseen/unseen/sampler"
)

// Input describes -data.
const Input = "one row for each record; repeat it for each file, or give a column named file"

// PersonFields compare simulated people as Aleshin-Guendel (2022), Table A.2 does.
var PersonFields = []linkreg.Field{
	{Name: "gname"}, {Name: "fname"}, {Name: "phone"}, {Name: "postcode"},
	{Name: "sex", Kind: linkreg.Exact}, {Name: "age", Kind: linkreg.Exact}, {Name: "occup", Kind: linkreg.Exact},
}

// TruePartition returns the clusters of simulated people.
func TruePartition(records linkreg.Records) []int {
	partition, numbers := make([]int, len(records.File)), map[string]int{}
	for i, entity := range records.Columns["entity"] {
		if numbers[entity] == 0 {
			numbers[entity] = len(numbers) + 1
		}
		partition[i] = numbers[entity]
	}
	return partition
}

var kinds = map[string]linkreg.Kind{
	"text": linkreg.Text, "exact": linkreg.Exact, "jaro-winkler": linkreg.JaroWinkler, "name": linkreg.Name, "number": linkreg.Number, "date": linkreg.Date,
}

// Options are the values of the flags.
type Options struct {
	linkreg.CompareOptions
	Thesis  bool
	Truth   string
	Abstain float64

	duplicates   bool
	swap         []string
	truthPattern *regexp.Regexp
}

// Declare resets o and declares its flags.
func (o *Options) Declare(f *flag.FlagSet) {
	*o = Options{}
	f.Func("fields", "the `COLUMNS` to compare, as name:text,sex:exact; the kinds are text, exact, number, date, name and jaro-winkler", func(s string) error {
		for _, item := range app.List(s) {
			name, kind := item, "text"
			if at := strings.LastIndex(item, ":"); at >= 0 {
				name, kind = strings.TrimSpace(item[:at]), strings.ToLower(strings.TrimSpace(item[at+1:]))
			}
			if _, ok := kinds[kind]; !ok {
				return fmt.Errorf("the kinds are %s", strings.Join(slices.Sorted(maps.Keys(kinds)), ", "))
			}
			o.Fields = append(o.Fields, linkreg.Field{Name: name, Kind: kinds[kind]})
		}
		return nil
	})
	f.BoolVar(&o.duplicates, "duplicates", false, "a file may hold a person more than once, as a single file always may")
	f.BoolVar(&o.Thesis, "thesis", false, "use the priors, loss and indexing of Aleshin-Guendel (2022)")
	f.StringVar(&o.Truth, "truth", "", "score the links against this `COLUMN`")
	f.Func("truth-pattern", "take the truth from the first match of this `REGEXP`, such as [0-9]+", func(s string) (err error) {
		o.truthPattern, err = regexp.Compile(s)
		return err
	})
	f.Func("block", "compare only records that are equal in these `COLUMNS`; repeat it for other rules (default: search)", func(s string) error {
		o.Rules, o.Transitive = append(o.Rules, linkreg.Rule{Equal: app.List(s)}), true
		return nil
	})
	app.ListFlag(f, &o.swap, "swap", "two `FIELDS` that are sometimes exchanged, such as given and family name")
	f.Float64Var(&o.Abstain, "abstain", 0.1, "the `LOSS` of leaving a record for review, where an error costs 1 or 2; 0 for never")
	f.IntVar(&o.MaxPairs, "max-pairs", 0, "refuse more than `N` candidate pairs (default 50 million)")
}

// Read reads the -data files, and returns them with a name for the whole.
func (o *Options) Read(job *app.Job) (all linkreg.Records, name string, err error) {
	var names []string
	for _, path := range job.Data {
		name := app.Stem(path)
		if slices.Contains(names, name) {
			name = path
		}
		records, err := app.Read(job, path, func(r io.Reader, f sampler.Format) (linkreg.Records, error) {
			return linkreg.ReadRecords(r, f, name, o.Fields)
		})
		if err != nil {
			return all, "", err
		}
		if slices.Contains(job.Data[:len(names)], path) {
			return all, "", fmt.Errorf("%s is given twice", path)
		}
		if names = append(names, name); len(names) == 1 {
			all = records
		} else {
			all = all.Append(records)
		}
	}
	if len(o.Fields) == 0 {
		return all, "", fmt.Errorf("say which columns to compare with -fields, as name:text,sex:exact; there are %s", table.QuoteAll(slices.Sorted(maps.Keys(all.Columns))))
	}
	return all, strings.Join(names, "+"), nil
}

// Compare compares the records as the flags say.
func (o *Options) Compare(ctx context.Context, records linkreg.Records) (*linkreg.Comparisons, error) {
	options := o.CompareOptions
	options.Fields = slices.Clone(o.Fields)
	var names, texts []string
	for _, f := range o.Fields {
		if names = append(names, f.Name); f.Kind == linkreg.Text {
			texts = append(texts, f.Name)
		}
	}
	for i, name := range o.swap {
		if len(o.swap) != 2 || table.Index(names, name) < 0 {
			return nil, errors.New("-swap takes two of the -fields")
		}
		options.Fields[table.Index(names, name)].Swap = o.swap[1-i]
	}
	if _, err := o.truth(records); err != nil {
		return nil, err
	}
	if o.duplicates {
		options.Duplicates = records.Files()
	}
	// The thesis takes all pairs, or with duplicates, indexes on the two names.
	if o.Thesis && options.Rules == nil && len(records.File) <= 2000 {
		options.Rules = []linkreg.Rule{{}}
		if o.duplicates || len(records.Files()) == 1 {
			options.Rules[0].Similar, options.Transitive = texts[:min(2, len(texts))], true
		}
	}
	return linkreg.Compare(ctx, records, options)
}

// truth returns each record's true label, or nil without -truth.
func (o *Options) truth(records linkreg.Records) ([]string, error) {
	if o.Truth == "" {
		return nil, nil
	}
	labels, err := records.Column(o.Truth)
	if err != nil {
		return nil, fmt.Errorf("-truth: %w", err)
	}
	if o.truthPattern != nil {
		labels = slices.Clone(labels)
		for i, label := range labels {
			labels[i] = o.truthPattern.FindString(label)
		}
	}
	return labels, nil
}

// Decide estimates the links, adds links.csv to the output, and describes them in
// the analysis and in stats.
func (o *Options) Decide(ctx context.Context, job *app.Job, a *app.Analysis, records linkreg.Records, c *linkreg.Comparisons, m *linkreg.Linkage) (links linkreg.Links, stats map[string]app.Value, err error) {
	if links, err = m.Estimate(ctx, linkreg.Loss{Abstain: o.Abstain}); err != nil {
		return nil, nil, err
	}
	job.File("links.csv", links.WriteCSV)
	review := 0.0
	for _, l := range links {
		if l.Review {
			review++
		}
	}
	candidates, all := c.Pairs()
	clusters := float64(slices.Max(links.Partition()))
	stats = map[string]app.Value{"records": app.Value(len(links)), "candidate_pairs": app.Value(candidates), "clusters": app.Value(clusters), "review": app.Value(review)}
	a.Notes = append(a.Notes, fmt.Sprintf("The best linkage has %s clusters, and leaves %s records for review. %s of %s pairs were candidates.",
		app.Count(clusters), app.Count(review), app.Count(candidates), app.Count(all)))
	truth, err := o.truth(records)
	if truth == nil {
		return links, stats, err
	}
	score, err := c.Evaluate(links, truth)
	if score.Pairs == 0 {
		a.Warnings = append(a.Warnings, "No two records share a value of -truth, so the links are not scored; see -truth-pattern.")
		return links, stats, err
	}
	maps.Copy(stats, map[string]app.Value{
		"precision": app.Value(score.Precision), "recall": app.Value(score.Recall), "f1": app.Value(score.F1),
		"abstention": app.Value(score.Abstention), "decided_precision": app.Value(score.DecidedPrecision), "lost_pairs": app.Value(score.Lost),
	})
	a.Notes = append(a.Notes, fmt.Sprintf("Against the truth: precision %.3f (%.3f without those under review), recall %.3f, F1 %.3f; %d of %s true pairs were not candidates.",
		score.Precision, score.DecidedPrecision, score.Recall, score.F1, score.Lost, app.Count(score.Pairs)))
	if score.Unknown > 0 {
		a.Notes = append(a.Notes, fmt.Sprintf("%d records have no truth, and are not scored.", score.Unknown))
	}
	return links, stats, err
}
