package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/recorp-net/recorp/internal/files/image"
)

// The places of the boards' images: the Debian package's, and a source tree's.
const packagedImages, builtImages = "/usr/share/recorp/firmware", "firmware/build"

// loadBlankImage reads the image at path, or else the board's. Either may be empty.
func loadBlankImage(path string, board image.Board) (source string, im *image.Image, err error) {
	if board != "" && !slices.Contains(image.Boards(), board) {
		return "", nil, fmt.Errorf("--board: unknown board %q; there are %v", board, image.Boards())
	}
	if path == "" {
		board = cmp.Or(board, image.Dongle)
		if path, err = findImage(board); err != nil {
			return "", nil, err
		}
	}
	switch im, err = image.Load(path); {
	case err != nil:
	case board != "" && im.Board() != board:
		err = fmt.Errorf("%s is for the %s, not the %s", path, im.Board(), board)
	case !im.Blank():
		err = fmt.Errorf("%s: %w", path, image.ErrInstalled)
	}
	return path, im, err
}

func findImage(board image.Board) (string, error) {
	name := string(board) + ".hex"
	for _, dir := range []string{packagedImages, builtImages} {
		path := filepath.Join(dir, name)
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			return path, nil
		}
	}
	return "", fmt.Errorf("there is no %s in %s or %s; build it with 'make -C firmware' at the top of the source tree, or give --image",
		name, packagedImages, builtImages)
}
