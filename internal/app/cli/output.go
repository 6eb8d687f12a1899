package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"reflect"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/schollz/progressbar/v3"
	ucli "github.com/urfave/cli/v2"
	"golang.org/x/term"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
)

// A Context is one run of a command. Results go to stdout, and progress and
// warnings to stderr. Its methods escape whatever could steer a terminal.
type Context struct {
	*ucli.Context
	Stdin io.Reader
	JSON  bool

	program *Program
	command string // its full name
	advice  string
	out     *bufio.Writer
	stderr  io.Writer
	printed bool // the one JSON object has been started
	bar     *progressbar.ProgressBar
}

func newContext(p *Program, stdin io.Reader, stdout, stderr io.Writer) *Context {
	return &Context{Stdin: stdin, program: p, command: p.Name, out: bufio.NewWriterSize(stdout, 64<<10), stderr: stderr}
}

// Ctx returns the context that a signal ends.
func (c *Context) Ctx() context.Context { return c.Context.Context }

// Stdout returns the buffered output, for results that are data and not text.
func (c *Context) Stdout() *bufio.Writer {
	c.endProgress()
	return c.out
}

// Printf prints one line of a result. With --json it prints nothing.
func (c *Context) Printf(format string, args ...any) {
	if !c.JSON {
		fmt.Fprintln(c.Stdout(), textfile.Printable(fmt.Sprintf(format, args...)))
	}
}

// Table prints rows in aligned columns. With --json it prints nothing.
func (c *Context) Table(rows [][]string) {
	if c.JSON {
		return
	}
	// A longer cell pushes the rest of its own row along, and widens no other.
	const widestColumn, gap = 120, 2
	var widths []int
	for _, row := range rows {
		widths = append(widths, make([]int, max(0, len(row)-len(widths)))...)
		for i := range len(row) - 1 {
			if width := utf8.RuneCountInString(textfile.Printable(row[i])); width <= widestColumn {
				widths[i] = max(widths[i], width)
			}
		}
	}
	for _, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			fmt.Fprintf(&line, "%-*s%*s", widths[i], textfile.Printable(cell), gap, "")
		}
		fmt.Fprintln(c.Stdout(), strings.TrimRight(line.String(), " "))
	}
}

// Notef prints a line to stderr, after what was printed to stdout.
func (c *Context) Notef(format string, args ...any) {
	_ = c.Stdout().Flush() // Run reports the error
	fmt.Fprintln(c.stderr, textfile.Printable(fmt.Sprintf(format, args...)))
}

// Warnf prints a warning to stderr.
func (c *Context) Warnf(format string, args ...any) { c.Notef("warning: "+format, args...) }

var jsonOptions = json.JoinOptions(json.Deterministic(true), jsontext.AllowInvalidUTF8(true))

// Result prints a command's one JSON object, if --json asks for it.
func Result[T any](c *Context, value T) error {
	c.observe(reflect.TypeFor[T]())
	return printObject(c, value)
}

func (c *Context) observe(result reflect.Type) {
	if c.program.Observe != nil {
		c.program.Observe(c.command, result)
	}
}

func printObject[T any](c *Context, value T) error {
	if !c.JSON {
		return nil
	}
	c.printed = true
	return json.MarshalEncode(jsontext.NewEncoder(textfile.JSONWriter(c.Stdout()), jsonOptions, jsontext.WithIndent("  ")), value)
}

// A Stream prints values as they come: as JSON Lines, or with --json as the one
// list of one object.
type Stream[T any] struct {
	c     *Context
	name  string
	count int
}

// NewStream starts a stream, whose list has the given name.
func NewStream[T any](c *Context, name string) *Stream[T] {
	c.observe(reflect.StructOf([]reflect.StructField{{Name: "List", Type: reflect.TypeFor[[]T](), Tag: reflect.StructTag(`json:"` + name + `"`)}}))
	return &Stream[T]{c: c, name: name}
}

// Print prints one value.
func (s *Stream[T]) Print(value T) error {
	line, err := json.Marshal(value, jsonOptions)
	if err != nil {
		return err
	}
	s.count++
	switch {
	case !s.c.JSON:
		line = append(line, '\n')
	case s.count == 1:
		fmt.Fprintf(s.c.Stdout(), "{%q: [\n", s.name)
	default:
		fmt.Fprint(s.c.Stdout(), ",\n")
	}
	_, err = textfile.JSONWriter(s.c.Stdout()).Write(line)
	return err
}

// End ends the stream, and returns err, which with --json joins the object.
func (s *Stream[T]) End(err error) error {
	switch {
	case !s.c.JSON || s.count == 0 && err != nil:
		return err
	case s.count == 0:
		fmt.Fprintf(s.c.Stdout(), "{%q: []}\n", s.name)
	case err != nil:
		quoted, _ := jsontext.AppendQuote(nil, err.Error()) // it mends bad UTF-8
		fmt.Fprintf(textfile.JSONWriter(s.c.Stdout()), "\n], \"error\": %s}\n", quoted)
	default:
		fmt.Fprint(s.c.Stdout(), "\n]}\n")
	}
	s.c.printed = true
	return err
}

// Message returns an error's text without the system call that met it.
func Message(err error) string {
	text := err.Error()
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		text = strings.Replace(text, path.Op+" "+path.Path, path.Path, 1)
	}
	return strings.ReplaceAll(text, "\n", "; ")
}

func (c *Context) printError(err error) {
	c.Notef("%s: %s", c.program.Name, Message(err))
	if !c.printed {
		_ = printObject(c, struct { // Run reports a failed write
			Error string `json:"error"`
		}{Message(err)})
	}
}

// IsTerminal reports whether a reader or writer is a terminal.
func IsTerminal[T any](stream T) bool {
	file, ok := any(stream).(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Progress returns a function that shows a bar, or nil unless stderr is a
// terminal. The bar appears only once the work has taken a moment, and a total of
// 0 makes it a spinner.
func (c *Context) Progress(label string) func(done, total uint64) {
	if !IsTerminal(c.stderr) {
		return nil
	}
	const refresh = 100 * time.Millisecond
	last := time.Now()
	return func(done, total uint64) {
		if time.Since(last) < refresh {
			return
		}
		last = time.Now()
		if c.bar == nil {
			size := int64(total)
			if total == 0 {
				size = -1
			}
			c.bar = progressbar.NewOptions64(size,
				progressbar.OptionSetWriter(c.stderr), progressbar.OptionSetDescription(label), progressbar.OptionSetWidth(30),
				progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionClearOnFinish())
		}
		_ = c.bar.Set64(int64(done)) // a bar that fails to draw harms nothing
	}
}

func (c *Context) endProgress() {
	if c.bar != nil {
		_ = c.bar.Clear() // as in Progress
		c.bar = nil
	}
}
