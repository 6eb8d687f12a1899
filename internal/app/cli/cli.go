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
	"reflect"
	"slices"
	"strings"
	"syscall"

	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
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
	Advice   string // the next step after a failure, here or in a subcommand, that names none
	Group    string
	Flags    []ucli.Flag
	Commands []*Command
	Run      func(*Context) error
}

// sub returns the subcommand of a name, or nil.
func (cmd *Command) sub(name string) *Command {
	if i := slices.IndexFunc(cmd.Commands, func(sub *Command) bool { return sub.Name == name }); i >= 0 {
		return cmd.Commands[i]
	}
	return nil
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
	// LogFormat is the highest version of the log that the program knows, if it writes one.
	LogFormat int
	// Observe, if not nil, is told the type of each object that a command prints
	// under --json, whether or not that was given.
	Observe func(command string, result reflect.Type)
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
	c := newContext(p, stdin, stdout, stderr)
	err := p.dispatch(ctx, c, args)
	c.endProgress()
	if err != nil && !errors.Is(err, ErrReported) {
		if ctx.Err() != nil && errors.Is(err, context.Canceled) {
			err = errors.New("interrupted; what was committed is kept")
		} else if p.Explain != nil {
			err = p.Explain(err)
		}
		c.printError(c.advise(err))
	}
	if flushErr := c.out.Flush(); flushErr != nil && err == nil {
		fmt.Fprintf(stderr, "%s: writing the output: %s\n", p.Name, textfile.Printable(flushErr.Error()))
		return exitFailed
	}
	return exitCode(err)
}

func (p *Program) dispatch(ctx context.Context, c *Context, args []string) error {
	if len(args) > 0 && strings.HasPrefix(args[0], completeFlag) {
		p.complete(c, args[1:], strings.TrimPrefix(args[0], completeFlag))
		return nil
	}
	args, err := p.arrange(args, c)
	if err != nil {
		return err
	}
	return p.app(c).RunContext(ctx, append([]string{p.Name}, args...))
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

func (p *Program) app(c *Context) *ucli.App {
	root := p.convert(&p.Command, p.Name, c)
	return &ucli.App{
		Name: p.Name, Usage: root.Usage, UsageText: root.UsageText, Description: root.Description,
		Flags: root.Flags, Commands: root.Subcommands, Action: root.Action, OnUsageError: root.OnUsageError,
		HideHelpCommand: true, DisableSliceFlagSeparator: true,
		Reader: c.Stdin, Writer: c.out, ErrWriter: c.stderr,
		ExitErrHandler: func(*ucli.Context, error) {}, // Run chooses the exit code
	}
}

// Walk calls visit with each command, its full name and all the flags that it takes.
func (p *Program) Walk(visit func(name string, cmd *Command, flags []ucli.Flag)) {
	var walk func(string, *Command)
	walk = func(name string, cmd *Command) {
		visit(name, cmd, append(p.flags(cmd), ucli.HelpFlag))
		for _, sub := range cmd.Commands {
			walk(name+" "+sub.Name, sub)
		}
	}
	walk(p.Name, &p.Command)
}

func (p *Program) flags(cmd *Command) []ucli.Flag {
	flags := slices.Clone(cmd.Flags)
	if p.Shared != nil {
		flags = append(flags, p.Shared()...)
	}
	flags = append(flags, Bool("json", "print one JSON object"))
	if cmd == &p.Command {
		flags = append(flags, Bool("version", "print the version"))
	}
	if cmd == &p.Command && cmd.Run != nil { // it can have no Completion among its commands
		flags = append(flags, String("completion", "print the script by which the shell `"+shells+"` completes flags"))
	}
	return flags
}

func (p *Program) convert(cmd *Command, path string, c *Context) *ucli.Command {
	out := &ucli.Command{
		Name: cmd.Name, Usage: cmd.Summary, Category: cmd.Group, Description: cmd.description(), Flags: p.flags(cmd),
		UsageText: path + " COMMAND", HideHelpCommand: true,
		OnUsageError: func(_ *ucli.Context, err error, _ bool) error {
			return Usage(errors.New(strings.Replace(err.Error(), "flag provided but not defined: -", "there is no flag --", 1)))
		},
		Action: func(uc *ucli.Context) error {
			c.Context, c.JSON = uc, uc.Bool("json")
			return p.act(cmd, c)
		},
	}
	for _, sub := range cmd.Commands {
		out.Subcommands = append(out.Subcommands, p.convert(sub, path+" "+sub.Name, c))
	}
	if cmd.Run != nil {
		out.UsageText = path + " [options] " + cmd.Args
	}
	return out
}

// act runs a command whose flags are parsed.
func (p *Program) act(cmd *Command, c *Context) error {
	switch n := c.NArg(); {
	case c.Bool("version"):
		c.command += " --version"
		return p.printVersion(c)
	case c.IsSet("completion"):
		c.command += " --completion"
		return printScript(c, p.Name, c.String("completion"))
	case cmd.Run == nil && n > 0:
		return Usagef("there is no command %.40q", c.Args().First())
	case cmd.Run == nil && c.JSON:
		return Usagef("a command is missing")
	case cmd.Run == nil:
		return errors.Join(showHelp(c.Context, cmd == &p.Command), Usagef("a command is missing"))
	case n < cmd.MinArgs:
		return Usagef("%s is missing", cmd.Args)
	case cmd.MaxArgs != AnyArgs && n > cmd.MaxArgs:
		return Usagef("the argument %.40q is one too many", c.Args().Get(cmd.MaxArgs))
	}
	return cmd.Run(c)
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
