package render

import (
	"fmt"
	"html"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gramlog/gramlog/internal/source"
)

// Charts are the kinds of charts.
var Charts = []string{"bar", "line", "pie", "scatter"}

var palette = []string{"#3b7dd8", "#e8833a", "#2fa37a", "#c750a0", "#8a6fd1", "#c9a227", "#d9534f", "#4aa8c0", "#7f9a3a", "#8d8d8d"}

// The plot's place in the picture.
const (
	chartWidth, chartHeight                  = 860, 460
	plotLeft, plotRight, plotTop, plotBottom = 76.0, 690.0, 34.0, 360.0
)

// A chart has the last column as its values, the first as its groups, and the others as its series.
type chart struct {
	strings.Builder
	groups, series []string
	points         []point
	numeric        bool // whether the groups are numbers
	left           int  // the rows that did not fit
}

type point struct {
	group, series int
	x, value      float64
	text          string
}

func place(list *[]string, item string, most int) int {
	if !slices.Contains(*list, item) && len(*list) < most {
		*list = append(*list, item)
	}
	return slices.Index(*list, item)
}

func (w *writer) chart() error {
	kind, last := w.Chart, len(w.Columns)-1
	if kind == "" {
		kind = "bar"
	} else if !slices.Contains(Charts, kind) {
		return source.Errorf("unknown chart `%s`", kind).WithKind(source.Usage).Suggest(kind, Charts)
	}
	c, most := &chart{numeric: true}, map[string]int{"bar": 60, "pie": len(palette), "line": 1000, "scatter": 1000}[kind]
	err := w.rows(func(row []Cell) {
		texts := make([]string, len(row))
		for i, cell := range row {
			texts[i] = source.Printable(string(w.appendCell(nil, cell, w.label)))
		}
		if !w.isNumber(row[last]) || kind == "pie" && w.Dict.Compare(row[last].Value, w.Dict.Int(0)) < 0 && texts[last] != "0.0" {
			w.err = source.Errorf("a %s chart cannot show the value `%s`", kind, source.Clip(texts[last], 40))
			return
		}
		split := min(1, last)
		if kind == "pie" {
			split = last
		}
		p := point{group: place(&c.groups, strings.Join(texts[:split], ", "), most), series: place(&c.series, strings.Join(texts[split:last], ", "), len(palette)), text: strings.Join(texts, ", ")}
		p.value, _ = strconv.ParseFloat(texts[last], 64)
		p.x, _ = strconv.ParseFloat(texts[0], 64)
		if c.numeric = c.numeric && last > 0 && w.isNumber(row[0]); p.group < 0 || p.series < 0 {
			c.left++
		} else {
			c.points = append(c.points, p)
		}
	})
	if err != nil {
		return err
	} else if kind == "pie" && c.left > 0 {
		return source.Errorf("a pie has room for %d groups, and this answer has %d", most, most+c.left).Hintf("use a bar chart")
	}
	c.printf(`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 %d %d" font-family="system-ui, sans-serif" font-size="12" fill="currentColor" role="img">`, chartWidth, chartHeight)
	title := w.Columns[last]
	if last > 0 {
		title += " by " + strings.Join(w.Columns[:last], ", ")
	}
	if c.left > 0 {
		title += " (" + source.Plural(c.left, "row") + " left out)"
	}
	c.text(plotLeft, 16, `font-size="14" font-weight="600"`, source.Printable(title), 100)
	if kind == "pie" {
		c.pie()
	} else {
		c.plot(kind)
	}
	w.write([]byte(c.String() + "</svg>\n"))
	return w.err
}

func (c *chart) printf(format string, args ...any) { fmt.Fprintf(c, format+"\n", args...) }

func (c *chart) text(x, y float64, attributes, text string, most int) {
	c.printf(`<text x="%.1f" y="%.1f" %s>%s</text>`, x, y, attributes, html.EscapeString(source.Clip(text, most)))
}

func (c *chart) mark(p point, colour int, shape string, args ...any) {
	c.printf(`<g class="mark" fill="%s"><title>%s</title>%s</g>`, palette[colour], html.EscapeString(p.text), fmt.Sprintf(shape, args...))
}

func (c *chart) legend(names []string) {
	for i, name := range names {
		c.printf(`<rect x="%.0f" y="%.0f" width="11" height="11" rx="2" fill="%s"/>`, plotRight+18, plotTop+20*float64(i), palette[i])
		c.text(plotRight+35, plotTop+10+20*float64(i), "", name, 20)
	}
}

// ticks returns round numbers that reach over a range.
func ticks(low, high float64) (all []float64) {
	if high-low < 1e-9*max(math.Abs(high), 1e-290) {
		high = low + max(1, math.Abs(low))
	}
	step := math.Pow(10, math.Floor(math.Log10(high/6-low/6)))
	for _, factor := range []float64{2, 2.5, 2} {
		if (high-low)/step > 7 {
			step *= factor
		}
	}
	for n := math.Floor(low / step); len(all) < 2 || all[len(all)-1] < high && len(all) < 20; n++ {
		all = append(all, n*step)
	}
	return all
}

func scale(ticks []float64, from, to float64) func(float64) float64 {
	return func(v float64) float64 { return from + (to-from)*(v-ticks[0])/(ticks[len(ticks)-1]-ticks[0]) }
}

func (c *chart) plot(kind string) {
	low, high, first, last := 0.0, 0.0, math.Inf(1), math.Inf(-1)
	for _, p := range c.points {
		low, high, first, last = min(low, p.value), max(high, p.value), min(first, p.x), max(last, p.x)
	}
	levels := ticks(low, high)
	y := scale(levels, plotBottom, plotTop)
	for _, level := range levels {
		c.printf(`<path d="M%.0f %.1fH%.0f" stroke="currentColor" stroke-opacity=".15"/>`, plotLeft, y(level), plotRight)
		c.text(plotLeft-8, y(level)+4, `text-anchor="end"`, strconv.FormatFloat(level, 'g', 8, 64), 12)
	}
	band := (plotRight - plotLeft) / float64(max(1, len(c.groups)))
	x := func(p point) float64 { return plotLeft + band*(float64(p.group)+0.5) }
	if c.numeric && kind == "scatter" && c.points != nil {
		along := scale(ticks(first, last), plotLeft, plotRight)
		x = func(p point) float64 { return along(p.x) }
		for _, tick := range ticks(first, last) {
			c.text(along(tick), plotBottom+18, `text-anchor="middle"`, strconv.FormatFloat(tick, 'g', 8, 64), 12)
		}
	} else {
		for i := 0; i < len(c.groups); i += 1 + len(c.groups)/41 {
			at := x(point{group: i})
			c.text(at, plotBottom+14, fmt.Sprintf(`text-anchor="end" transform="rotate(-40 %.1f %.0f)"`, at, plotBottom+14), c.groups[i], 20)
		}
	}
	previous := map[int]point{}
	for _, p := range c.points {
		if before, ok := previous[p.series]; ok && kind == "line" {
			c.printf(`<path d="M%.1f %.1fL%.1f %.1f" stroke="%s" stroke-width="2"/>`, x(before), y(before.value), x(p), y(p.value), palette[p.series])
		}
		previous[p.series] = p
		if width := min(band*0.8/float64(len(c.series)), 90); kind == "bar" {
			c.mark(p, p.series, `<rect x="%.1f" y="%.1f" width="%.1f" height="%.1f"/>`, x(p)+width*(float64(p.series)-float64(len(c.series))/2), min(y(p.value), y(0)), width*0.94, math.Abs(y(p.value)-y(0)))
		} else {
			c.mark(p, p.series, `<circle cx="%.1f" cy="%.1f" r="3.5"/>`, x(p), y(p.value))
		}
	}
	if len(c.series) > 1 {
		c.legend(c.series)
	}
}

func (c *chart) pie() {
	const x, y, radius = 380.0, 240.0, 190.0
	total, angle := 0.0, 0.0
	for _, p := range c.points {
		total += p.value
	}
	for i := 0; i < len(c.points) && total > 0; i++ {
		// In two arcs, since one cannot make a whole circle.
		p, path := c.points[i], fmt.Sprintf("M%g %gL%.1f %.1f", x, y, x+radius*math.Sin(angle), y-radius*math.Cos(angle))
		for range 2 {
			angle += math.Pi * p.value / total
			path += fmt.Sprintf("A%g %[1]g 0 0 1 %.1f %.1f", radius, x+radius*math.Sin(angle), y-radius*math.Cos(angle))
		}
		c.mark(p, p.group, `<path d="%sZ"/>`, path)
	}
	c.legend(c.groups)
}
