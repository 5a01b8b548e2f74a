package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/recorp-net/recorp/agent"
	"github.com/recorp-net/recorp/internal/files/atomicfile"
	"github.com/recorp-net/recorp/internal/files/image"
	"github.com/recorp-net/recorp/internal/files/keyfile"
	"github.com/recorp-net/recorp/internal/files/netfile"
	"github.com/recorp-net/recorp/internal/files/owner"
	"github.com/recorp-net/recorp/internal/files/textfile"
	"github.com/recorp-net/recorp/synth"
)

type firmwareFlags struct {
	config, stateDir, network    string
	board, image, output, format string
	all                          bool
}

func newFirmwareCommand() *cobra.Command {
	f := new(firmwareFlags)
	cmd := &cobra.Command{
		Use:   "firmware {NODE | --all}",
		Short: "Write the image to flash onto a field node",
		Long: `Write a node's firmware image, with its identity, its join key and its bindings.
A node that has no key is issued one. Keep the image secret, as it holds the key.`,
		Example: `  recorp firmware pump-3 --config agent.yaml -o pump-3.zip
  recorp firmware tank --config agent.yaml --board feather-nrf52840 -o tank.uf2
  recorp firmware --all --config agent.yaml -o images`,
		Args: func(cmd *cobra.Command, args []string) error {
			if !f.all {
				return oneArgument("the node's name")(cmd, args)
			} else if len(args) > 0 {
				return errors.New("give a node's name or --all, not both")
			}
			return nil
		},
		RunE: f.run,
	}
	flags := cmd.Flags()
	flags.StringVar(&f.config, "config", "", "the agent's config `FILE`")
	flags.StringVar(&f.stateDir, "state-dir", "", "the agent's state `DIR` (default the config's)")
	flags.StringVar(&f.network, "network", "", "the network `FILE` (default the config's)")
	flags.StringVar(&f.board, "board", "", "the `BOARD`: nrf52840-dongle (default), nrf52840-dk or feather-nrf52840")
	flags.StringVar(&f.image, "image", "", "start from this HEX or ELF `FILE` (default the board's)")
	flags.StringVarP(&f.output, "output", "o", "", "write `OUT`: a .hex, .uf2 or .zip file, or with --all a directory")
	flags.StringVar(&f.format, "format", "", "with --all, the `FORMAT`: hex, uf2 or zip (default the board's own)")
	flags.BoolVar(&f.all, "all", false, "write an image for every field node")
	return cmd
}

// firmwareJob is the images to write, with nothing left to refuse.
type firmwareJob struct {
	network synth.Network
	blank   *image.Image
	format  image.Format
	// paths[i] is for nodes[i].
	nodes, paths []string
}

func (f *firmwareFlags) run(cmd *cobra.Command, args []string) error {
	job, err := f.prepare(args)
	if err != nil {
		return inputError{err}
	}
	if f.all {
		if err := owner.MkdirAll(f.output, 0o700); err != nil {
			return fmt.Errorf("-o: %w", err)
		}
	}
	var keys keyfile.Keys
	var issued []string
	if !job.network.Unsecured {
		if keys, issued, err = keyfile.Ensure(f.stateDir, job.nodes, keyfile.DevicesOf(job.network)); err != nil {
			return err
		}
	}
	for _, warning := range job.warnings() {
		fmt.Fprint(cmd.ErrOrStderr(), paragraph("recorp: warning: "+warning))
	}
	for i, node := range job.nodes {
		if err := context.Cause(cmd.Context()); err != nil {
			return err
		}
		if err := job.write(node, job.paths[i], keys[node].Key); err != nil {
			return err
		}
	}
	_, err = fmt.Fprint(cmd.OutOrStdout(), job.report(issued))
	return err
}

// prepare makes every check, and changes nothing on disk.
func (f *firmwareFlags) prepare(args []string) (job firmwareJob, err error) {
	if job.format, err = f.askedFormat(); err != nil {
		return job, err
	}
	if job.network, err = f.loadNetwork(); err != nil {
		return job, err
	}
	source, blank, err := loadBlankImage(f.image, image.Board(f.board))
	if err != nil {
		return job, err
	}
	job.blank, job.format = blank, cmp.Or(job.format, blank.Board().Format())
	if err := blank.CheckFormat(job.format); err != nil {
		return job, err
	}
	if !f.all {
		job.nodes, job.paths = []string{textfile.Name(args[0])}, []string{f.output}
		return job, cmp.Or(blank.CheckNode(job.network, job.nodes[0]), checkOutput(f.output, source))
	}
	if job.nodes = slices.Sorted(maps.Keys(keyfile.DevicesOf(job.network))); len(job.nodes) == 0 {
		return job, fmt.Errorf("%s declares no field nodes", f.network)
	}
	dir, dirErr := os.Stat(f.output)
	if dirErr == nil && !dir.IsDir() {
		return job, fmt.Errorf("-o: %s is not a directory, which --all needs", f.output)
	}
	for i, name := range fileNames(job.nodes) {
		job.paths = append(job.paths, filepath.Join(f.output, name+"."+string(job.format)))
		if err = errors.Join(err, blank.CheckNode(job.network, job.nodes[i])); dirErr == nil {
			err = errors.Join(err, checkOutput(job.paths[i], source))
		}
	}
	return job, err
}

// askedFormat returns "" if the flags leave the format to the board.
func (f *firmwareFlags) askedFormat() (image.Format, error) {
	flag := image.Format(strings.ToLower(f.format))
	extension := image.Format(strings.ToLower(strings.TrimPrefix(filepath.Ext(f.output), ".")))
	switch named := slices.Contains(image.Formats(), extension); {
	case f.output == "":
		return "", errors.New("say where to write with -o: a .hex, .uf2 or .zip file, or with --all a directory")
	case flag != "" && !slices.Contains(image.Formats(), flag):
		return "", fmt.Errorf("--format: unknown format %q; there are hex, uf2 and zip", f.format)
	case f.all && named:
		return "", fmt.Errorf("-o: --all needs a directory, and %s reads as a file; give the format with --format", f.output)
	case f.all:
		return flag, nil
	case !named:
		return "", fmt.Errorf("-o: %s must end in .hex, .uf2 or .zip, which chooses the format", f.output)
	case flag != "" && flag != extension:
		return "", fmt.Errorf("--format %s does not go with -o %s", f.format, f.output)
	}
	return extension, nil
}

// loadNetwork first fills in from the config what the flags leave out.
func (f *firmwareFlags) loadNetwork() (n synth.Network, err error) {
	if f.config != "" {
		cfg, err := agent.LoadConfig(f.config)
		if err != nil {
			return n, err
		}
		f.stateDir, f.network = cmp.Or(f.stateDir, cfg.StateDir), cmp.Or(f.network, cfg.NetworkFile)
	}
	if f.network == "" {
		return n, errors.New(`no network file; give --network, or a --config file with the key "network"`)
	}
	if n, err = netfile.Load(f.network); err != nil {
		return n, err
	}
	if f.stateDir == "" && !n.Unsecured {
		return n, errNoStateDir
	}
	return n, netfile.Locate(image.CheckNetwork(n), f.network)
}

func (j firmwareJob) write(node, path string, key keyfile.Key) error {
	im := j.blank.Clone()
	if err := im.Install(j.network, node, key); err != nil {
		return err
	}
	file, err := im.Encode(j.format)
	if err == nil {
		err = atomicfile.WriteSecret(path, file)
	}
	return writeError(path, err)
}
