package main

import (
	"cmp"
	"encoding"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	ucli "github.com/urfave/cli/v2"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/testkit/promise"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func programs() []*cli.Program { return []*cli.Program{program(), cli.VerifyProgram()} }

func TestCommandsAreAsPromised(t *testing.T) {
	var lines []string
	for _, p := range programs() {
		p.Walk(func(name string, command *cli.Command, flags []ucli.Flag) {
			lines = append(lines, name+": "+describeArgs(command))
			for _, flag := range flags {
				kind, variables := describeFlag(t, flag)
				for _, alias := range flag.Names() {
					lines = append(lines, fmt.Sprintf("%s: %s%s %s", name, "--"[:min(len(alias), 2)], alias, kind))
				}
				for _, variable := range variables {
					lines = append(lines, fmt.Sprintf("%s: --%s from $%s", name, flag.Names()[0], variable))
				}
			}
		})
	}
	promise.Check(t, "commands.txt", lines)
}

func describeArgs(command *cli.Command) string {
	switch {
	case command.Run == nil:
		return "commands"
	case command.MaxArgs == cli.AnyArgs:
		return fmt.Sprintf("arguments %d..", command.MinArgs)
	}
	return fmt.Sprintf("arguments %d..%d", command.MinArgs, command.MaxArgs)
}

func describeFlag(t *testing.T, flag ucli.Flag) (kind string, variables []string) {
	switch f := flag.(type) {
	case *ucli.BoolFlag:
		return fmt.Sprintf("switch = %t", f.Value), f.EnvVars
	case *ucli.StringFlag:
		return fmt.Sprintf("value = %q", f.Value), f.EnvVars
	case *ucli.StringSliceFlag:
		return "values = [" + f.GetValue() + "]", f.EnvVars
	}
	t.Fatalf("describeFlag does not know a %T", flag)
	return "", nil
}

// membersVariable names the folder where the transcripts' commands note their results' types.
const membersVariable = "MEMBERS"

func observed(p *cli.Program) func() {
	if dir := os.Getenv(membersVariable); dir != "" {
		p.Observe = func(command string, result reflect.Type) {
			file, err := os.CreateTemp(dir, "")
			if err != nil {
				log.Fatal(err)
			}
			for _, member := range members("", result, nil) {
				fmt.Fprintf(file, "%s: %s\n", command, strings.TrimSpace(member))
			}
			if err := file.Close(); err != nil {
				log.Fatal(err)
			}
		}
	}
	return p.Main
}

// checkMembers holds what all the transcripts have noted in dir to its record.
func checkMembers(t *testing.T, dir string) {
	var lines []string
	for _, path := range Must(filepath.Glob(filepath.Join(dir, "*")))(t) {
		lines = append(lines, strings.FieldsFunc(string(ReadFile(t, path)), func(r rune) bool { return r == '\n' })...)
	}
	for _, p := range programs() {
		p.Walk(func(name string, command *cli.Command, _ []ucli.Flag) {
			if command.Run != nil && !slices.ContainsFunc(lines, func(line string) bool { return strings.HasPrefix(line, name+": ") }) {
				t.Errorf("no transcript gets a result from %q, so its JSON cannot be recorded", name)
			}
		})
	}
	promise.Check(t, "json.txt", lines)
}

// members gives the path and JSON type of a value, and then of all that it may hold.
// A type that writes its own JSON is opaque, and so is one within itself.
func members(path string, t reflect.Type, within []reflect.Type) []string {
	null := ""
	for ; t.Kind() == reflect.Pointer; t = t.Elem() {
		null = " or null"
	}
	line := func(kind string) []string { return []string{path + " " + kind + null} }
	switch pointer := reflect.PointerTo(t); {
	case t == reflect.TypeFor[time.Time]():
		return line("string")
	case pointer.Implements(reflect.TypeFor[json.Marshaler]()), pointer.Implements(reflect.TypeFor[json.MarshalerTo]()), slices.Contains(within, t):
		return line("json")
	case pointer.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return line("string")
	}
	switch t.Kind() {
	case reflect.Struct:
		return append(line("object"), fields(path, t, append(slices.Clone(within), t))...)
	case reflect.Map:
		return append(line("object"), members(path+".*", t.Elem(), within)...)
	case reflect.Slice, reflect.Array:
		if t.Elem() == reflect.TypeFor[byte]() {
			return line("string")
		}
		return append(line("array"), members(path+"[]", t.Elem(), within)...)
	case reflect.String:
		return line("string")
	case reflect.Bool:
		return line("boolean")
	case reflect.Interface:
		return line("json")
	default:
		return line("number")
	}
}

func fields(path string, t reflect.Type, within []reflect.Type) (lines []string) {
	taken := make(map[string]bool)
	// A field hides those of its name that are embedded more deeply.
	all := allFields(t, nil)
	slices.SortStableFunc(all, func(a, b reflect.StructField) int { return len(a.Index) - len(b.Index) })
	for _, field := range all {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if name = cmp.Or(name, field.Name); taken[name] {
			continue
		}
		optional := strings.Contains(options, "omit")
		for depth := 1; depth < len(field.Index); depth++ {
			optional = optional || t.FieldByIndex(field.Index[:depth]).Type.Kind() == reflect.Pointer
		}
		taken[name] = true
		own := members(path+"."+name, field.Type, within)
		if strings.Contains(options, "omit") {
			own[0] = strings.TrimSuffix(own[0], " or null")
		}
		if optional {
			own[0] += " or absent"
		}
		lines = append(lines, own...)
	}
	return lines
}

// allFields returns a struct's fields, with those of the structs that it embeds.
func allFields(t reflect.Type, index []int) (all []reflect.StructField) {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	for field := range t.Fields() {
		if field.Index = slices.Concat(index, field.Index); field.Anonymous && field.Tag.Get("json") == "" {
			all = append(all, allFields(field.Type, field.Index)...)
		} else if field.IsExported() && field.Tag.Get("json") != "-" {
			all = append(all, field)
		}
	}
	return all
}

func TestMembers(t *testing.T) {
	type inner struct {
		When *time.Time `json:"when"`
	}
	type extra struct {
		Note     string `json:"note"`
		Shadowed string `json:"counts"`
	}
	type result struct {
		inner
		*extra
		Counts map[string]int `json:"counts"`
		Rows   []*inner       `json:"rows,omitempty"`
		Self   *result        `json:"self,omitzero"`
		Bytes  []byte
		Hidden bool `json:"-"`
	}
	Equal(t, "members", members("", reflect.TypeFor[result](), nil)[1:], []string{
		".counts object", ".counts.* number", ".rows array or absent", ".rows[] object or null",
		".rows[].when string or null", ".self json or absent", ".Bytes string", ".when string or null", ".note string or absent",
	})
}
