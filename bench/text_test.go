package bench

import (
	"encoding/csv"
	"encoding/json"
	"encoding/xml"
	"errors"
	"io"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/kronconv/kronconv/stage"
)

func sampleResult() *Result {
	r := &Result{Version: resultVersion, Machine: Machine{Processor: "<b>A & B", Cores: 2, System: "plan9/mips"}}
	for i, algorithm := range []string{Engine, "pease"} {
		s := Series{"strong", "8x4", "float32", stage.Go, 0, algorithm}
		for _, workers := range []int{1, 2} {
			p := float64(workers)
			seconds := float64(1+2*i) / p
			r.Rows = append(r.Rows, Row{
				Series: s, Workers: workers, Used: workers, Seconds: seconds, Low: seconds, High: seconds, Speedup: p, Efficiency: 1,
				Phases: []PhaseTime{{algorithm + " 1", 4, seconds}},
			})
		}
		r.Predictions = append(r.Predictions, Prediction{Series: s, Workers: 128, Used: 128, Ceiling: 2e11, Balance: 99, Speedup: 77})
	}
	return r
}

func written(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var text strings.Builder
	if err := write(&text); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func TestCSVHoldsOnlyMeasurements(t *testing.T) {
	lines, err := csv.NewReader(strings.NewReader(written(t, sampleResult().WriteCSV))).ReadAll()
	if err != nil || len(lines) != 5 {
		t.Fatal(err, lines)
	}
	for head, want := range map[string]string{"workers": "2", "seconds": "1.5", "speedup": "2", "efficiency": "1", "phase_pease_1": "1.5", "phase_engine_1": ""} {
		if at := slices.Index(lines[0], head); at < 0 || lines[4][at] != want {
			t.Errorf("%s is not %q in %v", head, want, lines)
		}
	}
}

func TestJSONComesBack(t *testing.T) {
	var back Result
	if err := json.Unmarshal([]byte(written(t, sampleResult().WriteJSON)), &back); err != nil || !reflect.DeepEqual(&back, sampleResult()) {
		t.Errorf("got %+v, %v", back, err)
	}
}

func TestTableLabelsPredictionsAndComparesRivals(t *testing.T) {
	text := strings.Join(strings.Fields(written(t, sampleResult().WriteTable)), " ")
	mustContain(t, text, "PREDICTED, not measured: 8x4, float32, pease", "200 GB/s", "engine, go 1 s 1.00 500 ms 1.00 pease, go 3 s 3.00 1.5 s 3.00")
}

func TestPlotIsLabelledAndKeepsTextAsText(t *testing.T) {
	var words strings.Builder
	for d := xml.NewDecoder(strings.NewReader(written(t, sampleResult().WriteSVG))); ; {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok {
			words.Write(text)
		}
	}
	mustContain(t, words.String(), "<b>A & B, 2 cores", "workers", "speed-up over one worker", "ideal", "pease", "PREDICTED, not measured")
	if err := new(Result).WriteSVG(io.Discard); err == nil {
		t.Error("a result without rows was plotted")
	}
}
