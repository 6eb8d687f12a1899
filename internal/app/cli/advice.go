package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"

	"github.com/daybook-ledger/daybook/verifier"
)

// advise gives an error a next step if it has none. Throughout the program, a next
// step follows the cause after a semicolon, or quotes a command.
func (c *Context) advise(err error) error {
	var step string
	switch text := err.Error(); {
	case strings.Contains(text, "; ") || strings.Contains(text, `"daybook `):
		return err
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		step = "check the path"
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS):
		step = "run it as a user who may do that, or name another place"
	case errors.Is(err, syscall.ENOSPC):
		step = "free some space, and run it again"
	case errors.Is(err, syscall.EADDRINUSE):
		step = "stop what listens there, or name another address with --listen"
	case errors.Is(err, verifier.ErrUnknownKind):
		step = "name the folder or file that was exported"
	case c.advice != "" && exitCode(err) == exitFailed:
		step = c.advice
	default:
		step = fmt.Sprintf(`see "%s --help"`, c.command)
	}
	return fmt.Errorf("%w; %s", err, step)
}
