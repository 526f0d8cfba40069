//go:build !race

// Compiling the browser's client once more for the race detector would take long.

package web

import (
	"context"
	"fmt"
	"io/fs"
	"net/http/httptest"
	"net/url"
	"os/exec"
	"testing"
	"testing/fstest"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/gramlog/gramlog"
)

type tab struct {
	*testing.T
	ctx context.Context
}

func (b tab) do(actions ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	require.NoError(b, chromedp.Do(b.ctx, actions...))
}

func (b tab) open(data fs.FS, fragment string) {
	b.Helper()
	server := httptest.NewServer(handlerOf(b.T, data, ""))
	b.Cleanup(server.Close)
	b.do(chromedp.Navigate(server.URL+"/#"+fragment), chromedp.WaitReady(chromedp.CSS("body[data-ready]")))
}

func (b tab) click(selector string) {
	b.Helper()
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

// see waits until the texts of some elements, joined by bars, are as wanted.
func (b tab) see(selector, want string) {
	b.Helper()
	var got string
	for tries := 0; tries < 200 && (tries == 0 || got != want); tries++ {
		time.Sleep(50 * time.Millisecond)
		var err error
		got, err = chromedp.Run(b.ctx, chromedp.Evaluate[string](fmt.Sprintf(`[...document.querySelectorAll(%q)].map(e => e.textContent).join("|")`, selector)))
		require.NoError(b, err)
	}
	require.Equal(b, want, got, selector)
}

func TestInBrowser(t *testing.T) {
	path, err := exec.LookPath("chromium")
	if err != nil || testing.Short() {
		t.Skip("this needs chromium on the PATH, and no -short")
	}
	ctx, stop := chromedp.NewExecAllocator(t.Context(), append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(path), chromedp.NoSandbox, chromedp.WindowSize(1280, 900))...)
	defer stop()
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	defer cancel()
	ctx, closeTab := chromedp.NewContext(ctx)
	defer closeTab()
	b := tab{t, ctx}

	// A link restores a query, and a row lights up its walk.
	b.open(travel, url.Values{"language": {"gram"}, "text": {"select * from CITY addr HOTEL where HOTEL.stars = 4"}}.Encode())
	b.see("#count", "Rows 1–2 of 2")
	b.click("#table tbody tr")
	b.see("#drawing .node.lit text", "Paris|Imperial")
	b.do(chromedp.SetValue(chromedp.CSS("#editor"), "select * from HOTLE"))
	b.click("#run")
	b.see("#query-error", "query:1:15: unknown type `HOTLE`\n    select * from HOTLE\n                  ^^^^^\n  did you mean `HOTEL`?")

	// A guided tour, and the way back.
	b.click("#tab-browse")
	b.click(`#map [aria-label=HOTEL] circle`)
	b.see("#cards h3", "Holiday Inn|Imperial|Pullman")
	b.do(chromedp.SetValue(chromedp.CSS("#tour-text"), "select * from HOTEL ^addr CITY addr_1 RESTAURANT where addr.district = 15 and addr_1.district = 3"))
	b.click("#tour")
	b.see("#cards .links", "No links|← addr Paris|No links")
	b.click("#cards .links button")
	b.see("#cards .links", "→ addr Chez Léa|No links|No links")
	b.click("#back")
	b.see("#cards h3", "Holiday Inn|Imperial|Pullman")
	b.click("#step")
	b.see("#cards h3", "Holiday Inn|Pullman|Chez Léa")

	// A chart by clicks.
	b.open(gramlog.Dir("../../programs/sales"), "")
	b.click("#tab-analyse")
	b.click(`[data-node=Region]`)
	b.see("#nodes [aria-pressed=true]", "Region")
	b.click(`[data-node=Qty]`)
	b.see("#context-text", "import \"sales.ctx\";\n(r o Inv.b, Inv.q, sum);")
	b.see("#chart .mark title", "North, 900|South, 600")

	// Markup stays text.
	const markup = `<img src=x><script>x</script>`
	b.open(fstest.MapFS{"graph.yaml": {Data: []byte("nodes: {T: {file: t.csv}}")}, "t.csv": {Data: []byte("id\n" + markup + "\n")}}, "language=goal&text=T")
	b.see("#table td", markup)
	b.click("#tab-analyse")
	b.click(`[data-node=id]`)
	b.see("#chart .mark title", markup+", 1")
	b.see("main img, main script", "")
}
