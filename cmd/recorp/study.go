package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/printable"
	"github.com/recorp-net/recorp/internal/study"
)

const (
	maxStudyRuns   = 1000
	maxStudyCycles = 1_000_000
)

type studyFlags struct {
	output, page        string
	config              study.Config
	noGenerated, asJSON bool
}

func newStudyCommand() *cobra.Command {
	var f studyFlags
	cmd := &cobra.Command{
		Use:   "study [NETWORK...] -o DIR",
		Short: "Repeat the Recorp paper's study of five planners",
		Long: `Measure capacity, response time, synthesis time and delivery under five
planners, with 50 random flows in each of the paper's four workloads. The first
runs also measure capacity with control slots, and with bundles. The sites are
two generated ones, and the links of each network file. It writes SVG plots to
DIR, and tables to DIR/study.md.`,
		Example: `  recorp study -o results
  recorp study plant.yaml --no-generated --runs 100 -o results`,
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVarP(&f.output, "output", "o", "", "write to `DIR`, which is made if need be")
	flags.StringVar(&f.page, "page", "", "put the tables between the marks in `FILE` instead")
	flags.Uint64Var(&f.config.Seed, "seed", 1, "draw the first run from seed `N`, and so on")
	flags.IntVar(&f.config.Runs, "runs", 11, "`N` runs of each workload on each site")
	flags.IntVar(&f.config.ControlRuns, "control-runs", 3, "repeat at most `N` of the runs with control slots")
	flags.IntVar(&f.config.Cycles, "cycles", 10_000, "execute `N` cycles at each link quality")
	flags.BoolVar(&f.noGenerated, "no-generated", false, "leave out the generated sites")
	flags.BoolVar(&f.asJSON, "json", false, "print every run's figures as JSON")
	return cmd
}

func (f *studyFlags) run(cmd *cobra.Command, paths []string) error {
	config, err := f.configure(paths)
	if err != nil {
		return err
	}
	if _, err := f.readPage(); err != nil {
		return err
	}
	if err := os.MkdirAll(f.output, 0o777); err != nil {
		return inputError{fmt.Errorf("-o: %w", err)}
	}
	config.Progress = func(part string) { fmt.Fprintf(cmd.ErrOrStderr(), "Measuring %s\n", printable.Line(part)) }
	var results *study.Results
	if err := await(cmd.Context(), func() (err error) {
		results, err = study.Run(cmd.Context(), config)
		return err
	}); err != nil {
		return err
	}
	if err := f.write(results); err != nil {
		return err
	}
	if f.asJSON {
		return jsonEncoder(cmd.OutOrStdout()).Encode(results)
	}
	_, err = fmt.Fprintf(cmd.OutOrStdout(), "Wrote the tables to %s and the plots to %s.\n", printable.Line(f.pagePath()), printable.Line(f.output))
	return err
}

func (f *studyFlags) configure(paths []string) (study.Config, error) {
	c := f.config
	switch {
	case f.output == "":
		return c, badInput("-o: name a directory for the results")
	case c.Runs < 1 || c.Runs > maxStudyRuns:
		return c, badInput(fmt.Sprintf("--runs: %d is not from 1 to %d", c.Runs, maxStudyRuns))
	case c.ControlRuns < 0 || c.ControlRuns > maxStudyRuns:
		return c, badInput(fmt.Sprintf("--control-runs: %d is not from 0 to %d", c.ControlRuns, maxStudyRuns))
	case c.Cycles < 1 || c.Cycles > maxStudyCycles:
		return c, badInput(fmt.Sprintf("--cycles: %d is not from 1 to %d", c.Cycles, maxStudyCycles))
	case f.noGenerated && len(paths) == 0:
		return c, badInput("--no-generated: name a network file to study")
	case !f.noGenerated:
		c.Sites = study.Generated()
	}
	for _, path := range paths {
		n, err := netfile.Load(path)
		if err != nil {
			return c, err
		}
		name := strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
		if slices.ContainsFunc(c.Sites, func(s study.Site) bool { return s.Name == name }) {
			return c, badInput(fmt.Sprintf("%s: another site is called %q; rename the file", path, name))
		}
		site, err := study.Surveyed(name, n)
		if err != nil {
			return c, inputError{fmt.Errorf("%s: %w", path, err)}
		}
		c.Sites = append(c.Sites, site)
	}
	return c, nil
}

func (f *studyFlags) pagePath() string {
	if f.page != "" {
		return f.page
	}
	return filepath.Join(f.output, "study.md")
}

// readPage gives the page to fill. One that is there already must have marks,
// so that nothing that a person wrote is lost.
func (f *studyFlags) readPage() (study.Page, error) {
	text, err := os.ReadFile(f.pagePath())
	if os.IsNotExist(err) && f.page == "" {
		return study.BlankPage(), nil
	}
	if err != nil {
		return study.Page{}, inputError{err}
	}
	page, err := study.ParsePage(string(text))
	if err != nil {
		return page, inputError{fmt.Errorf("%s: %w", f.pagePath(), err)}
	}
	return page, nil
}

func (f *studyFlags) write(results *study.Results) error {
	// The page may have been edited while the study ran.
	page, err := f.readPage()
	if err != nil {
		return err
	}
	plotDir, err := relativeDir(filepath.Dir(f.pagePath()), f.output)
	if err != nil {
		return err
	}
	for _, plot := range results.Plots() {
		if err := writeOutput(filepath.Join(f.output, plot.Name), func(w io.Writer) error {
			_, err := w.Write(plot.SVG)
			return err
		}); err != nil {
			return err
		}
	}
	return writeOutput(f.pagePath(), func(w io.Writer) error {
		_, err := io.WriteString(w, page.Fill(results, plotDir))
		return err
	})
}

// relativeDir leads from one directory to another, as a link would.
func relativeDir(from, to string) (string, error) {
	from, err := filepath.Abs(from)
	if err == nil {
		to, err = filepath.Abs(to)
	}
	if err == nil {
		to, err = filepath.Rel(from, to)
	}
	return filepath.ToSlash(to), err
}
