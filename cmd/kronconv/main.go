// Kronconv convolves arrays and pictures of any rank, one file or a folder at a time.
//
// Run "kronconv --help" for its commands. docs/cli.md is the manual.
package main

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/cli"
)

func main() { os.Exit(cli.Main(newRoot())) }

// newRoot lists the commands. Each has a file of its own.
func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "kronconv",
		Short: "Fast convolution of arrays and pictures of any rank",
		Long: `Kronconv convolves NumPy arrays, TIFF stacks, PNG and JPEG pictures on all cores.
Shapes, axes and origins are in NumPy's order: slowest axis first.`,
		Example: `  kronconv convolve photo.jpg -k gaussian:4 -o blurred.jpg
  kronconv convolve stacks/ -k psf.tif -o filtered/
  kronconv info stack.tif`,
		Version: cli.Version(),
	}
	root.AddCommand(
		newConvolve(),
		newDeconvolve(),
		newPoisson(),
		newHomogenize(),
		newField(),
		newScale(),
		newExplain(),
		newInfo(),
	)
	return root
}
