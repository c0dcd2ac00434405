package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/kronconv/kronconv/internal/cli"
	"github.com/kronconv/kronconv/internal/files"
)

// findings are what a study has so far.
type findings struct {
	rows     int
	warnings []string
	table    func(io.Writer) error
	files    []func(io.Writer) error // in the order of their names
}

// A scaleOutput shows a study's progress, and keeps its files up to date.
type scaleOutput struct {
	*scaleCommand
	cmd   *cobra.Command
	names []string
	also  string // a file that was written apart
	meter *cli.Meter

	percent, saved, warned int
}

// open makes sure that the files can be written. Those of an earlier study stay until there is a row.
func (c *scaleCommand) open(cmd *cobra.Command, names ...string) (*scaleOutput, error) {
	o := &scaleOutput{scaleCommand: c, cmd: cmd}
	if c.folder != "" {
		o.names = names
	} else if cmd.Flags().Changed("output") {
		return nil, cli.Usagef("-o names no folder")
	}
	for _, name := range o.names {
		trial, err := o.create(name)
		if err != nil {
			return nil, err
		}
		trial.Discard()
	}
	return o, nil
}

func (o *scaleOutput) path(name string) string { return filepath.Join(o.folder, name) }

func (o *scaleOutput) create(name string) (*files.Pending, error) {
	files.Sweep(o.path(name))
	file, err := files.Create(o.path(name))
	if err != nil {
		return nil, cli.Usagef("cannot write %s: %w", o.path(name), err)
	}
	return file, nil
}

// update shows new warnings and saves new rows, so that even a killed study leaves them.
func (o *scaleOutput) update(f findings, done float64) error {
	o.warn(f)
	if percent := int(100 * done); !o.quiet {
		o.meter.Add(int64(percent - o.percent))
		o.percent = percent
	}
	if f.rows == o.saved {
		return nil
	}
	return o.save(f)
}

func (o *scaleOutput) warn(f findings) {
	if o.meter == nil {
		total := int64(100)
		if o.quiet {
			total = 0 // draws no bar
		}
		o.meter = cli.NewMeter(o.cmd.ErrOrStderr(), total, "%")
	}
	for ; o.warned < len(f.warnings); o.warned++ {
		o.meter.Println(fmt.Sprintf("%s: warning: %s", o.cmd.Root().Name(), f.warnings[o.warned]))
	}
}

func (o *scaleOutput) save(f findings) error {
	o.saved = f.rows
	for i, name := range o.names {
		if err := files.Write(o.path(name), false, f.files[i]); err != nil {
			return about(o.path(name), err)
		}
	}
	return nil
}

// close saves and prints whatever was found.
func (o *scaleOutput) close(f findings) error {
	o.warn(f)
	o.meter.Close()
	if f.rows == 0 {
		return nil
	}
	// The files come first: a closed pipe ends the process.
	if err := errors.Join(o.save(f), f.table(o.cmd.OutOrStdout())); err != nil || o.quiet || o.names == nil {
		return err
	}
	written := strings.TrimSuffix(strings.Join(o.names, ", ")+", "+o.also, ", ")
	o.meter.Println(fmt.Sprintf("wrote %s in %s", written, o.folder))
	return nil
}
