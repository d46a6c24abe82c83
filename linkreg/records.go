package linkreg

import (
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/unseen/unseen/internal/fault"
	"github.com/unseen/unseen/internal/table"
	"github.com/unseen/unseen/sampler"
)

// Limits on the records. The first is that of an mse.Table.
const (
	maxFiles   = 20
	maxRecords = 100_000_000
)

// Records are the rows of one or more files. Everywhere in this package a record
// is known by its position here, from 0.
type Records struct {
	// File names the file of each record.
	File []string
	// Columns has a value for each record, by column name. "" is missing. Numbers
	// are written as Go writes them, and dates as 2024-01-31.
	Columns map[string][]string
}

// ReadRecords reads every column of a table. A column named "file" says which file
// each row is from; without one, all are from the file called name. The columns of
// the Number and Date fields are rewritten in the form that [Compare] takes, except
// that a date which does not exist is kept, to be compared as a misprint.
func ReadRecords(r io.Reader, format sampler.Format, name string, fields []Field) (Records, error) {
	t, err := table.Read(r, table.Format(format))
	if err != nil {
		return Records{}, err
	}
	if t.Headerless || t.Rows() == 0 {
		return Records{}, t.Errorf(-1, -1, "the file needs a header that names the fields, and at least one record")
	}
	records := Records{File: slices.Repeat([]string{name}, t.Rows()), Columns: map[string][]string{}}
	for j, header := range t.Header {
		records.Columns[header] = t.Texts(j)
	}
	if j := t.Find("file"); j >= 0 {
		records.File = t.Texts(j)
		delete(records.Columns, t.Header[j])
		if i := slices.Index(records.File, ""); i >= 0 {
			return Records{}, t.Errorf(i, j, "the record's file is missing")
		}
		if last := t.Rows() - 1; table.Fold(records.File[last]) == "total" && slices.Index(records.File, records.File[last]) == last {
			return Records{}, t.Errorf(last, j, "this looks like a row of totals, not a record; remove it")
		}
	}
	for _, f := range fields {
		switch j := t.Find(f.Name); {
		case j >= 0 && f.Kind == Number:
			records.Columns[t.Header[j]], err = readNumbers(t, j)
		case j >= 0 && f.Kind == Date:
			records.Columns[t.Header[j]], err = readDates(t, j)
		}
		if err != nil {
			return Records{}, err
		}
	}
	return records, nil
}

func readNumbers(t *table.Table, column int) ([]string, error) {
	numbers, err := t.Numbers(column)
	values := make([]string, len(numbers))
	for i, x := range numbers {
		if !math.IsNaN(x) {
			values[i] = strconv.FormatFloat(x, 'g', -1, 64)
		}
	}
	return values, err
}

func readDates(t *table.Table, column int) ([]string, error) {
	dayFirst, err := t.DayFirst(column)
	values := make([]string, t.Rows())
	for i := range values {
		if date, ok := table.ParseDate(t.Cell(i, column), dayFirst); ok {
			values[i] = date.Format(dateLayout)
		} else if !table.IsMissing(t.Cell(i, column)) {
			values[i] = yearFirst(t.Cell(i, column), dayFirst)
		}
	}
	return values, err
}

var threeNumbers = regexp.MustCompile(`^(\d{1,4})\D(\d{1,2})\D(\d{1,4})$`)

// yearFirst lays out a misprinted date as the others are, if it can.
func yearFirst(text string, dayFirst bool) string {
	parts := threeNumbers.FindStringSubmatch(text)
	if parts == nil {
		return text
	}
	year, month, day := parts[3], parts[1], parts[2]
	if len(month) > 2 {
		year, month, day = parts[1], parts[2], parts[3]
	} else if dayFirst {
		month, day = day, month
	}
	return fmt.Sprintf("%s-%02s-%02s", year, month, day)
}

// Append returns r followed by more. Columns are matched in any letter case, and
// one that either lacks is missing there.
func (r Records) Append(more Records) Records {
	joined := Records{File: slices.Concat(r.File, more.File), Columns: map[string][]string{}}
	names := slices.Sorted(maps.Keys(r.Columns))
	for _, name := range names {
		joined.Columns[name] = slices.Concat(r.Columns[name], make([]string, len(more.File)))
	}
	for _, name := range slices.Sorted(maps.Keys(more.Columns)) {
		values := more.Columns[name]
		earlier := make([]string, len(r.File))
		if at := table.Index(names, name); at >= 0 {
			name, earlier = names[at], r.Columns[names[at]]
		}
		joined.Columns[name] = slices.Concat(earlier, values)
	}
	return joined
}

// Files returns the names of the files, in order of first appearance.
func (r Records) Files() []string {
	_, names := encode(r.File, nil)
	return names
}

// Column returns the values of a column, named in any letter case.
func (r Records) Column(name string) ([]string, error) {
	names := slices.Sorted(maps.Keys(r.Columns))
	at := table.Index(names, name)
	if at < 0 {
		return nil, fault.Input("no file has a column named %s; there are %s", table.Quote(name), table.QuoteAll(names))
	}
	values := r.Columns[names[at]]
	if len(values) != len(r.File) {
		return nil, fault.Input("the column %s has %d values for %d records", table.Quote(name), len(values), len(r.File))
	}
	return values, nil
}

// files numbers each record's file.
func (r Records) files() (file []int32, names []string, err error) {
	file, names = encode(r.File, nil)
	switch {
	case len(file) == 0 || len(file) > maxRecords:
		err = fault.Input("there must be from 1 to %d records, not %d", maxRecords, len(file))
	case slices.Contains(file, missing):
		err = fault.Input("record %d has no file name", slices.Index(file, missing))
	case len(names) > maxFiles:
		err = fault.Input("there are %d files (%s); the limit is %d", len(names), table.QuoteAll(names), maxFiles)
	}
	return file, names, err
}

// describe names a record as a user would find it.
func (r Records) describe(i int) string {
	row := 1
	for _, file := range r.File[:i] {
		if file == r.File[i] {
			row++
		}
	}
	return "row " + strconv.Itoa(row) + " of file " + table.Quote(r.File[i])
}

// missing is the code of an empty value.
const missing = -1

// encode numbers the distinct values in order of appearance, after clean if it is
// not nil.
func encode(values []string, clean func(string) string) (codes []int32, distinct []string) {
	codes = make([]int32, len(values))
	index := map[string]int32{"": missing}
	for i, value := range values {
		if clean != nil {
			value = clean(value)
		}
		code, ok := index[value]
		if !ok {
			code, distinct = int32(len(distinct)), append(distinct, value)
			index[value] = code
		}
		codes[i] = code
	}
	return codes, distinct
}

// combine numbers the distinct pairs of codes; a pair is missing if its first is.
func combine(first, second []int32) (codes []int32, distinct [][2]int32) {
	codes = make([]int32, len(first))
	index := map[[2]int32]int32{}
	for i := range codes {
		pair := [2]int32{first[i], second[i]}
		code, ok := index[pair]
		if pair[0] == missing {
			code = missing
		} else if !ok {
			code, distinct = int32(len(distinct)), append(distinct, pair)
			index[pair] = code
		}
		codes[i] = code
	}
	return codes, distinct
}
