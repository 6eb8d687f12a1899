package api

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"net/url"
	"os"
	"os/exec"
	"reflect"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/promise"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

const module = "github.com/daybook-ledger/daybook/"

func goList(t *testing.T, args ...string) []string {
	return strings.Fields(string(Must(exec.CommandContext(t.Context(), Program(t, "go"), append([]string{"list"}, args...)...).Output())(t)))
}

func publicPackages(t *testing.T) (paths []string) {
	for _, path := range goList(t, "-f", `{{if and .GoFiles (ne .Name "main")}}{{.ImportPath}}{{end}}`, module+"...") {
		if !strings.Contains(path, "/internal/") {
			paths = append(paths, path)
		}
	}
	return paths
}

// TestGoAPI holds every exported name to go.txt, with the fields and methods of each
// internal type that a program can reach through one.
func TestGoAPI(t *testing.T) {
	public, compiled := publicPackages(t), make(map[string]string)
	for _, pair := range goList(t, append([]string{"-deps", "-export", "-f", "{{.ImportPath}}={{urlquery .Export}}"}, public...)...) {
		path, file, _ := strings.Cut(pair, "=")
		compiled[path] = Must(url.QueryUnescape(file))(t)
	}
	packages := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) { return os.Open(compiled[path]) })
	s := surface{seen: make(map[*types.Named]bool)}
	for _, path := range public {
		scope := Must(packages.Import(path))(t).Scope()
		for _, name := range scope.Names() {
			if token.IsExported(name) {
				s.object(scope.Lookup(name))
			}
		}
	}
	promise.Check(t, "go.txt", s.lines)
}

// A surface is what a program can use, one promise on a line.
type surface struct {
	lines []string
	seen  map[*types.Named]bool
}

func (s *surface) add(owner types.Object, format string, args ...any) {
	s.lines = append(s.lines, short(owner.Pkg())+"."+owner.Name()+fmt.Sprintf(format, args...))
}

func short(p *types.Package) string { return strings.TrimPrefix(p.Path(), module) }

func (s *surface) object(o types.Object) {
	switch o := o.(type) {
	case *types.Const:
		s.add(o, " const %s = %s", s.spell(o.Type()), o.Val().ExactString())
	case *types.Var:
		s.add(o, " var %s", s.spell(o.Type()))
	case *types.Func:
		s.add(o, " %s", s.spell(o.Type()))
	case *types.TypeName:
		if target := s.spell(o.Type()); o.IsAlias() {
			s.add(o, " = %s", target)
		}
	}
}

// spell gives a type without the names of parameters, and records the types in it.
func (s *surface) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Named:
		name := t.Obj().Name()
		if p := t.Obj().Pkg(); p != nil {
			if name = short(p) + "." + name; strings.HasPrefix(p.Path(), module) {
				s.named(t)
			}
		}
		var args []string
		for arg := range t.TypeArgs().Types() {
			args = append(args, s.spell(arg))
		}
		if len(args) > 0 {
			name += "[" + strings.Join(args, ", ") + "]"
		}
		return name
	case *types.Pointer:
		return "*" + s.spell(t.Elem())
	case *types.Slice:
		return "[]" + s.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), s.spell(t.Elem()))
	case *types.Map:
		return "map[" + s.spell(t.Key()) + "]" + s.spell(t.Elem())
	case *types.Signature:
		return strings.TrimSuffix("func"+s.tuple(t.Params(), t.Variadic())+" "+s.tuple(t.Results(), false), " ()")
	default:
		return types.TypeString(t, short)
	}
}

func (s *surface) tuple(t *types.Tuple, variadic bool) string {
	var each []string
	for v := range t.Variables() {
		each = append(each, s.spell(v.Type()))
	}
	if variadic {
		each[len(each)-1] = "..." + strings.TrimPrefix(each[len(each)-1], "[]")
	}
	return "(" + strings.Join(each, ", ") + ")"
}

func (s *surface) named(t *types.Named) {
	if s.seen[t] {
		return
	}
	s.seen[t] = true
	o, receiver := t.Obj(), types.Type(types.NewPointer(t))
	switch under := t.Underlying().(type) {
	case *types.Struct:
		if s.add(o, " struct"); types.Comparable(t) {
			s.add(o, " is comparable")
		}
		s.fields(o, under)
	case *types.Interface:
		receiver = t
		s.add(o, " interface%s", openMethods(under))
	default:
		s.add(o, " %s", s.spell(under))
	}
	byValue := types.NewMethodSet(t)
	for m := range types.NewMethodSet(receiver).Methods() {
		if name := m.Obj().Name(); m.Obj().Exported() && byValue.Lookup(nil, name) != nil {
			s.add(o, ".%s method %s", name, s.spell(m.Type()))
		} else if m.Obj().Exported() {
			s.add(o, ".%s pointer method %s", name, s.spell(m.Type()))
		}
	}
}

func (s *surface) fields(owner types.Object, t *types.Struct) {
	for i := range t.NumFields() {
		f := t.Field(i)
		if inner, ok := f.Type().Underlying().(*types.Struct); ok && f.Embedded() && !f.Exported() {
			s.fields(owner, inner)
		} else if f.Exported() {
			line := map[bool]string{false: "field", true: "embedded"}[f.Embedded()] + " " + s.spell(f.Type())
			if tag, ok := reflect.StructTag(t.Tag(i)).Lookup("json"); ok {
				line += " json:" + tag
			}
			s.add(owner, ".%s %s", f.Name(), line)
		}
	}
}

// openMethods counts the methods of an interface that a program can implement, since
// one more would break that program.
func openMethods(t *types.Interface) string {
	for m := range t.Methods() {
		if !m.Exported() {
			return ""
		}
	}
	return fmt.Sprintf(" of %d methods", t.NumMethods())
}
