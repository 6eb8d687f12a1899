package cli

import (
	"cmp"
	"slices"
	"strings"

	ucli "github.com/urfave/cli/v2"
)

// arrange puts arguments in the one order that the parser reads whole: the
// command's names, its flags, and then the rest. The parser stops at the first
// argument that is no flag, so it would ignore the flag in "verify x --strict".
func (p *Program) arrange(args []string, c *Context) ([]string, error) {
	cmd := &p.Command
	var names, flags, rest []string
	given := make(map[string]bool)
	c.JSON = slices.Contains(args, "--json") // for errors that come before parsing
	for i := 0; i < len(args); i++ {
		arg := args[i]
		switch {
		case arg == "--":
			rest, i = append(rest, args[i+1:]...), len(args)
		case isFlag(arg):
			flags = append(flags, arg)
			name, _, hasValue := strings.Cut(strings.TrimLeft(arg, "-"), "=")
			flag := valuedFlag(p.flags(cmd), name)
			// The parser would keep the last, so "--data a --data b" would pass with a unchecked.
			if _, single := flag.(*ucli.StringFlag); single && given[name] {
				return nil, Usagef("--%s takes one value, and is given twice", name)
			}
			given[name] = true
			if flag != nil && !hasValue {
				if i++; i == len(args) || strings.HasPrefix(args[i], "--") {
					return nil, Usagef("%s needs a value", arg)
				}
				flags = append(flags, args[i])
			}
		case len(rest) == 0 && cmd.sub(arg) != nil:
			cmd, names = cmd.sub(arg), append(names, arg)
			c.command, c.advice = c.command+" "+arg, cmp.Or(cmd.Advice, c.advice)
		case len(rest) == 0 && arg == "help" && cmd.Run == nil:
			flags = append(flags, "--help")
		default:
			rest = append(rest, arg)
		}
	}
	asksHelp := slices.Contains(flags, "--help") || slices.Contains(flags, "-h")
	if asksHelp && cmd.Run != nil {
		rest = nil // the parser would take it for a topic
	} else if cmd.Run == nil && len(rest) > 0 {
		flags = nil // the unknown command is the mistake to name
	}
	return slices.Concat(names, flags, []string{"--"}, rest), nil
}

func isFlag(arg string) bool { return len(arg) > 1 && arg[0] == '-' }

// valuedFlag returns the flag of a name if it takes a value, or else nil.
func valuedFlag(flags []ucli.Flag, name string) ucli.Flag {
	for _, f := range flags {
		if valued, ok := f.(ucli.DocGenerationFlag); ok && valued.TakesValue() && slices.Contains(f.Names(), name) {
			return f
		}
	}
	return nil
}

// Bool returns a flag that takes no value.
func Bool(name, usage string) ucli.Flag {
	return &ucli.BoolFlag{Name: name, Usage: usage, DisableDefaultText: true}
}

// String returns a flag that takes a value, named in back quotes within usage.
func String(name, usage string) ucli.Flag { return &ucli.StringFlag{Name: name, Usage: usage} }

// Strings returns a String flag that may be repeated.
func Strings(name, usage string) ucli.Flag {
	return &ucli.StringSliceFlag{Name: name, Usage: usage, KeepSpace: true}
}

// Flags returns its arguments, so that callers need not name the parser's types.
func Flags(flags ...ucli.Flag) []ucli.Flag { return flags }

// Required returns the value of a flag that must be given.
func (c *Context) Required(name string) (string, error) {
	if value := c.String(name); value != "" {
		return value, nil
	}
	return "", Usagef("--%s is missing", name)
}

// Parse returns the parsed value of a flag, or nil if it was not given.
func Parse[T any](c *Context, name string, parse func(string) (T, error)) (*T, error) {
	if !c.IsSet(name) {
		return nil, nil
	}
	value, err := parse(c.String(name))
	if err != nil {
		return nil, Usagef("--%s: %w", name, err)
	}
	return &value, nil
}

// ParseList parses words that were given one by one, or with commas between.
func ParseList[T any](words []string, parse func(string) (T, error)) ([]T, error) {
	var values []T
	for _, word := range words {
		for part := range strings.SplitSeq(word, ",") {
			value, err := parse(strings.TrimSpace(part))
			if err != nil {
				return nil, Usage(err)
			}
			values = append(values, value)
		}
	}
	return values, nil
}
