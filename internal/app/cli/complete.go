package cli

import (
	"embed"
	"fmt"
	"regexp"
	"slices"
	"strings"

	ucli "github.com/urfave/cli/v2"
)

// A shell's script knows no commands, so it outlasts an upgrade. It runs
//
//	PROGRAM --complete=WORD EARLIER...
//
// and offers each line that is printed, or file names if there is none. A line is
// a word, a tab and a description. The parser's own completion is not used: it
// runs the command that is being typed if that holds "--".
const completeFlag = "--complete="

//go:embed completion
var scripts embed.FS

const shells = "bash|zsh|fish|powershell"

// Completion returns the command that prints a program's script for a shell.
func Completion(program string) *Command {
	return &Command{
		Name: "completion", Args: shells, MinArgs: 1, MaxArgs: 1,
		Summary: "print the script by which a shell completes commands and flags",
		Help:    "Load it from the shell's start-up file. In zsh, do so after compinit.",
		Examples: []string{
			`eval "$(` + program + ` completion bash)"`,
			program + " completion fish | source",
			program + " completion powershell | Out-String | Invoke-Expression",
		},
		Run: func(c *Context) error { return printScript(c, program, c.Args().First()) },
	}
}

func printScript(c *Context, program, shell string) error {
	template, err := scripts.ReadFile("completion/" + shell)
	if err != nil {
		return Usagef("there is no script for %.20q; name bash, zsh, fish or powershell", shell)
	}
	script := strings.NewReplacer("PROGRAM", program, "FUNCTION", "_"+strings.ReplaceAll(program, "-", "_")).Replace(string(template))
	if !c.JSON {
		fmt.Fprint(c.Stdout(), script)
	}
	return Result(c, struct {
		Script string `json:"script"`
	}{script})
}

type candidate struct{ word, about string }

func (p *Program) complete(c *Context, earlier []string, word string) {
	// Bash makes three words of --class=A.
	earlier = slices.DeleteFunc(slices.Clone(earlier), func(word string) bool { return word == "=" })
	if word == "=" {
		word = ""
	}
	for _, offer := range p.candidates(earlier, word) {
		if strings.HasPrefix(offer.word, word) {
			fmt.Fprintf(c.Stdout(), "%s\t%s\n", offer.word, offer.about)
		}
	}
}

func (p *Program) candidates(earlier []string, word string) (offers []candidate) {
	cmd, args := &p.Command, 0
	var awaiting ucli.Flag // whose value comes next
	for _, arg := range earlier {
		switch {
		case awaiting != nil:
			awaiting = nil
		case arg == "--":
			return nil
		case isFlag(arg):
			awaiting = valuedFlag(p.flags(cmd), strings.TrimLeft(arg, "-"))
		case args == 0 && cmd.sub(arg) != nil:
			cmd = cmd.sub(arg)
		case arg != "help" || cmd.Run != nil:
			args++
		}
	}
	name, _, hasValue := strings.Cut(word, "=")
	switch {
	case awaiting != nil:
		return choices("", placeholder(awaiting))
	case isFlag(word) && hasValue:
		return choices(name+"=", placeholder(valuedFlag(p.flags(cmd), strings.TrimLeft(name, "-"))))
	case strings.HasPrefix(word, "-"):
		for _, flag := range append(p.flags(cmd), ucli.HelpFlag) {
			offers = append(offers, candidate{"--" + flag.Names()[0], strings.ReplaceAll(usage(flag), "`", "")})
		}
	case args == 0 && cmd.Run != nil:
		return choices("", cmd.Args)
	case args == 0:
		for _, sub := range cmd.Commands {
			offers = append(offers, candidate{sub.Name, sub.Summary})
		}
	}
	return offers
}

func usage(flag ucli.Flag) string {
	if documented, ok := flag.(ucli.DocGenerationFlag); ok {
		return documented.GetUsage()
	}
	return ""
}

// placeholder returns what a flag's help shows for its value.
func placeholder(flag ucli.Flag) string {
	_, rest, _ := strings.Cut(usage(flag), "`")
	name, _, _ := strings.Cut(rest, "`")
	return name
}

var (
	alternatives = regexp.MustCompile(`^[\w-]+(\|[\w-]+)+$`)
	variable     = regexp.MustCompile(`(^|\|)[A-Z]{2,}(\||$)`)
)

// choices returns the words of a placeholder such as on|off, but not of DOC|DOWNLOAD.
func choices(prefix, placeholder string) (offers []candidate) {
	if !alternatives.MatchString(placeholder) || variable.MatchString(placeholder) {
		return nil
	}
	for word := range strings.SplitSeq(placeholder, "|") {
		offers = append(offers, candidate{word: prefix + word})
	}
	return offers
}
