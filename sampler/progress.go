package sampler

import (
	"sync"
	"sync/atomic"
	"time"
)

const progressEvery = 100 * time.Millisecond

// meter passes the progress of several chains to one callback. A timer marks a
// report as due and the next chain to finish an iteration makes it, so an
// iteration never reads the clock.
type meter struct {
	report func(Progress)
	total  int
	done   []paddedCount
	due    atomic.Bool
	mu     sync.Mutex
	timer  *time.Timer
}

// paddedCount fills a cache line, so that chains do not contend for it.
type paddedCount struct {
	atomic.Int64
	_ [56]byte
}

func newMeter(report func(Progress), chains int) *meter {
	m := &meter{report: report}
	if report != nil {
		m.done = make([]paddedCount, chains)
		m.timer = time.AfterFunc(progressEvery, func() { m.due.Store(true) })
	}
	return m
}

func (m *meter) note(chain, iteration int) {
	m.done[chain].Store(int64(iteration))
	if !m.due.Load() || !m.due.Swap(false) {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	done := 0
	for i := range m.done {
		done += int(m.done[i].Load())
	}
	m.report(Progress{done, m.total})
	m.timer.Reset(progressEvery)
}

func (m *meter) finish() {
	if m.report != nil {
		m.report(Progress{m.total, m.total})
	}
}

func (m *meter) stop() {
	if m.timer != nil {
		m.timer.Stop()
	}
}
