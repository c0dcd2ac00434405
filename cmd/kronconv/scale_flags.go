package main

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/bench"
	"github.com/kronconv/kronconv/bench/classic"
	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
	"github.com/kronconv/kronconv/stage"
)

const (
	allAlgorithms = "all"
	// mostRepeats keeps a slip of the finger from starting a study that never ends.
	mostRepeats = 10000
	// leastBlock and leastBandwidth catch a number whose unit was forgotten.
	leastBlock, leastBandwidth = 1 << 10, 1e6
)

func (c *scaleCommand) addFlags(cmd *cobra.Command) {
	flags, s := cmd.Flags(), &c.study
	flags.SortFlags = false
	listFlag(cmd, &s.Shapes, "shape", "SHAPE", "shapes, slowest axis first, such as 64x512x512 or 4x2^22 (default 256x256x256)", parseShape)
	listFlag(cmd, &s.Workers, "workers", "N", "worker counts; 1 is always measured (default 1, 2, 4, ... and all cores)", parseCount)
	flags.StringVarP(&c.folder, "output", "o", "", "`FOLDER` for the CSV, JSON and SVG files")
	wordsFlag(cmd, &s.Types, "dtype", "float32, float64, complex64 or complex128 (default)", "float32", "float64", "complex64", "complex128")
	wordsFlag(cmd, &s.Algorithms, "algorithm", "algorithms from the list above (default engine)", append(algorithmNames(), allAlgorithms)...)
	listFlag(cmd, &s.ISAs, "isa", "NAME", "instruction sets: auto (default), avx512, avx2, neon, go", func(word string) (isa stage.ISA, err error) {
		err = isa.UnmarshalText([]byte(word))
		return isa, err
	})
	listFlag(cmd, &s.Blocks, "block", "SIZE", "cache sizes for the engine to block for, such as 256KiB, or auto (default)", parseBlock)
	flags.BoolVar(&s.Strong, "strong", false, "keep the shape as workers are added (default)")
	flags.BoolVar(&s.Weak, "weak", false, "multiply the slowest axis by the number of workers")
	cli.Int(cmd, &s.Repeats, "repeats", "samples behind each median (default 9)", 1, mostRepeats)
	flags.Var(&c.memory, "memory", "memory budget, such as 8GiB (default half of the machine's)")
	listFlag(cmd, &s.Predict, "predict", "N", "also predict, without measuring, the speed-up of these worker counts", parseCount)
	cli.Func(cmd, "bandwidth", "RATE", "memory bandwidth that predictions assume (default 400GB/s)", func(text string) error {
		var rate cli.Size
		if rate.Set(strings.TrimSuffix(text, "/s")) != nil || rate < leastBandwidth {
			return errors.New("write a rate with its unit, such as 200GB/s")
		}
		s.Ceiling = float64(rate)
		return nil
	})
	flags.BoolVar(&c.trace, "trace", false, "write "+traceName+" too, for go tool trace")
	flags.BoolVar(&c.paper, "paper", false, "run Venkovic and Anzt's experiment instead, and write paper.csv and paper.json")
	listFlag(cmd, &c.radices, "radix", "N", "radices for --paper (default 2,4,8)", parseCount)
	flags.BoolVarP(&c.quiet, "quiet", "q", false, "print only the table, warnings and errors")
}

// listFlag adds a flag for values with commas between them. It may be given more than once.
func listFlag[E any](cmd *cobra.Command, list *[]E, name, placeholder, usage string, parse func(string) (E, error)) {
	cli.Func(cmd, name, placeholder+",...", usage, func(text string) error {
		words := strings.Split(text, ",")
		for i, word := range words {
			value, err := parse(strings.TrimSpace(word))
			if err != nil {
				return err
			}
			if slices.Contains(words[:i], word) {
				return fmt.Errorf("%s is in the list twice", word) // or a shape was written with commas
			}
			*list = append(*list, value)
		}
		return nil
	})
}

func wordsFlag(cmd *cobra.Command, list *[]string, name, usage string, words ...string) {
	listFlag(cmd, list, name, "NAME", usage, func(word string) (string, error) {
		if !slices.Contains(words, word) {
			return "", fmt.Errorf("choose from %s", strings.Join(words, ", "))
		}
		return word, nil
	})
}

func parseCount(text string) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return 0, errors.New("write positive whole numbers with commas between them")
	}
	return n, nil
}

func parseBlock(text string) (int, error) {
	if text == "auto" {
		return 0, nil
	}
	var size cli.Size
	if size.Set(text) != nil || size < leastBlock || size > math.MaxInt32 {
		return 0, errors.New("write auto, or a size from 1KiB to 2GB")
	}
	return int(size), nil
}

var powerOfTwo = regexp.MustCompile(`(^|[xX×])2\^(\d+)`)

// parseShape returns a shape in tensor order. Only 2 takes an exponent: 128^3 could be a line or a cube.
func parseShape(text string) ([]int, error) {
	text = powerOfTwo.ReplaceAllStringFunc(text, func(match string) string {
		parts := powerOfTwo.FindStringSubmatch(match)
		exponent, err := strconv.Atoi(parts[2])
		if err != nil || exponent > 62 {
			return match
		}
		return fmt.Sprint(parts[1], int64(1)<<exponent)
	})
	if strings.Contains(text, "^") {
		return nil, errors.New("only 2 takes an exponent, of at most 62: write a line as 2^24 and a cube as 128x128x128")
	}
	var shape cli.Shape
	err := shape.Set(text)
	return files.Reversed(shape), err
}

func algorithmNames() []string {
	names := []string{bench.Engine}
	for _, a := range classic.Algorithms() {
		names = append(names, a.Name)
	}
	return names
}

func algorithmHelp() string {
	line := func(name, summary string) string { return fmt.Sprintf("\n  %-20s %s", name, summary) }
	var text strings.Builder
	text.WriteString("Algorithms:" + line(bench.Engine, "the library's own"))
	for _, a := range classic.Algorithms() {
		text.WriteString(line(a.Name, a.Summary))
	}
	return text.String() + line(allAlgorithms, "every one that can take the shapes and types")
}
