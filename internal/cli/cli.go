// Package cli is what the daybook and daybook-verify commands share: reading
// arguments, printing, exit codes, and the verify command. It links no store.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/textfile"
	"github.com/daybook-ledger/daybook/verifier"
)

// Exit codes.
const (
	exitDone   = 0
	exitFailed = 1 // the evidence does not hold, or the work failed
	exitUsage  = 2 // wrong usage, no such file, or no evidence of a known kind
)

// ErrReported ends a command with exit code 1 after it has printed why.
var ErrReported = errors.New("failure reported")

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usage marks an error as the user's wrong usage. It passes nil through.
func Usage(err error) error {
	if err == nil {
		return nil
	}
	return usageError{err}
}

// Usagef is Usage for a new error.
func Usagef(format string, args ...any) error { return Usage(fmt.Errorf(format, args...)) }

// A Command is a program, or one of its subcommands. It has Run or Commands.
type Command struct {
	Name     string
	Args     string // as shown in help
	MinArgs  int
	MaxArgs  int // or AnyArgs
	Summary  string
	Help     string // more on what it does
	Examples []string
	Group    string
	Flags    []ucli.Flag
	Commands []*Command
	Run      func(*Context) error
}

// AnyArgs is the MaxArgs of a command with no limit.
const AnyArgs = -1

// A Program is a tree of commands.
type Program struct {
	Command
	// Shared returns the flags that every command takes besides --json.
	Shared func() []ucli.Flag
	// Explain, if not nil, may add a next step to an error, or mark it as Usage.
	Explain func(error) error
}

// Main runs the program with the process's arguments, and exits.
func (p *Program) Main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// The first signal lets the command finish its commit. A second one ends it.
	context.AfterFunc(ctx, stop)
	os.Exit(p.Run(ctx, os.Args[1:], os.Stdin, os.Stdout, os.Stderr))
}

// Run runs the program, and returns its exit code.
func (p *Program) Run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	c := newContext(stdin, stdout, stderr)
	args, err := p.arrange(args, c)
	if err == nil {
		err = p.app(c).RunContext(ctx, append([]string{p.Name}, args...))
	}
	c.endProgress()
	if err != nil && !errors.Is(err, ErrReported) {
		if ctx.Err() != nil && errors.Is(err, context.Canceled) {
			err = errors.New("interrupted")
		} else if p.Explain != nil {
			err = p.Explain(err)
		}
		c.printError(p.Name, err)
	}
	if flushErr := c.out.Flush(); flushErr != nil && err == nil {
		fmt.Fprintf(stderr, "%s: writing the output: %s\n", p.Name, textfile.Printable(flushErr.Error()))
		return exitFailed
	}
	return exitCode(err)
}

func exitCode(err error) int {
	_, isUsage := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return exitDone
	case isUsage || errors.Is(err, fs.ErrNotExist) || errors.Is(err, verifier.ErrUnknownKind):
		return exitUsage
	}
	return exitFailed
}

// Version returns the version that the Go toolchain stamped on the program.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func (p *Program) app(c *Context) *ucli.App {
	root := p.convert(&p.Command, p.Name, c)
	return &ucli.App{
		Name: p.Name, Usage: root.Usage, UsageText: root.UsageText, Description: root.Description, Version: Version(),
		Flags: root.Flags, Commands: root.Subcommands, Action: root.Action, OnUsageError: root.OnUsageError,
		HideHelpCommand: true, DisableSliceFlagSeparator: true,
		Reader: c.Stdin, Writer: c.out, ErrWriter: c.stderr,
		ExitErrHandler: func(*ucli.Context, error) {}, // Run chooses the exit code
	}
}

func (p *Program) flags(cmd *Command) []ucli.Flag {
	flags := append([]ucli.Flag{}, cmd.Flags...)
	if p.Shared != nil {
		flags = append(flags, p.Shared()...)
	}
	return append(flags, Bool("json", "print one JSON object"))
}

func (p *Program) convert(cmd *Command, path string, c *Context) *ucli.Command {
	wrong := func(err error) error { return Usagef(`%w; see "%s --help"`, err, path) }
	out := &ucli.Command{
		Name: cmd.Name, Usage: cmd.Summary, Category: cmd.Group, Description: cmd.description(), Flags: p.flags(cmd),
		UsageText: path + " COMMAND", HideHelpCommand: true,
		OnUsageError: func(_ *ucli.Context, err error, _ bool) error { return wrong(err) },
		Action: func(uc *ucli.Context) error {
			if uc.NArg() > 0 {
				return wrong(fmt.Errorf("there is no command %.40q", uc.Args().First()))
			}
			if c.JSON {
				return wrong(errors.New("a command is missing"))
			}
			return errors.Join(showHelp(uc, path == p.Name), Usagef("a command is missing"))
		},
	}
	for _, sub := range cmd.Commands {
		out.Subcommands = append(out.Subcommands, p.convert(sub, path+" "+sub.Name, c))
	}
	if cmd.Run != nil {
		out.UsageText = path + " [options] " + cmd.Args
		out.Action = func(uc *ucli.Context) error {
			switch n := uc.NArg(); {
			case n < cmd.MinArgs:
				return wrong(fmt.Errorf("%s is missing", cmd.Args))
			case cmd.MaxArgs != AnyArgs && n > cmd.MaxArgs:
				return wrong(fmt.Errorf("the argument %.40q is one too many", uc.Args().Get(cmd.MaxArgs)))
			}
			c.Context, c.JSON = uc, uc.Bool("json")
			return cmd.Run(c)
		}
	}
	return out
}

func showHelp(uc *ucli.Context, isRoot bool) error {
	if isRoot {
		return ucli.ShowAppHelp(uc)
	}
	return ucli.ShowSubcommandHelp(uc)
}

func (cmd *Command) description() string {
	text := cmd.Help
	for i, example := range cmd.Examples {
		if i == 0 && text != "" {
			text += "\n\n"
		}
		if i == 0 {
			text += "For example:"
		}
		text += "\n  " + example
	}
	return text
}
