package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/go-json-experiment/json/jsontext"
	"github.com/rogpeppe/go-internal/testscript"

	"github.com/daybook-ledger/daybook/internal/app/cli"
	"github.com/daybook-ledger/daybook/internal/testkit/natstest"
	"github.com/daybook-ledger/daybook/internal/testkit/otstest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/internal/testkit/tsatest"
)

func TestMain(m *testing.M) {
	natstest.Main()
	testscript.Main(m, map[string]func(){
		"daybook":        observed(program()),
		"daybook-verify": observed(cli.VerifyProgram()),
	})
}

// TestScripts runs the transcripts in testdata. They have $VECTORS, loopback
// stand-ins at $CALENDAR, $ESPLORA and $TSA (whose root is in tsa.pem), and these
// commands:
//
//	exit CODE PROGRAM ARG...   run a program, and require its exit code
//	worded CODE PROGRAM ARG... the same, and require no term that is prohibited for media
//	await TEXT PROGRAM ARG...  run a program until it prints the text, as a busy machine may need
//	follow PAGE                run the commands that a page of the manual shows
//	json                       require that stdout is one JSON object
//	setfrom NAME               set a variable to stdout
//	pick NAME PATTERN          set a variable to the first match in stdout
//	edit FILE PATTERN TEXT     print a file, with each match replaced
//	expand FROM TO             copy a file, expanding its variables
//	freeport NAME              set a variable to a free port on loopback
//	listening PORT             wait until that port answers
//	tsa up|down                let the authority answer, or not
//	nats up|down               start a JetStream cluster at $NATS, or kill it
//	mine                       confirm what is pending at the calendar
//
// When all of them have run, it holds the commands' JSON members to their record.
func TestScripts(t *testing.T) {
	type standIns struct {
		authority *tsatest.Server
		chain     *otstest.Chain
	}
	var cluster *natstest.Cluster // of the one transcript that has one
	servers := func(ts *testscript.TestScript) standIns { return ts.Value("servers").(standIns) }
	var started atomic.Int64
	noted := t.TempDir()
	t.Cleanup(func() {
		if !t.Failed() && int(started.Load()) == len(Must(filepath.Glob("testdata/*.txtar"))(t)) {
			checkMembers(t, noted)
		}
	})
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			s := standIns{tsatest.NewServer(t), otstest.NewChain(t)}
			env.Values["servers"] = s
			env.Setenv(membersVariable, noted)
			started.Add(1)
			env.Vars = append(env.Vars, "VECTORS="+Vector(), "TSA="+s.authority.URL, "CALENDAR="+s.chain.NewCalendar().URL, "ESPLORA="+s.chain.EsploraURL,
				// A script that reaches beyond loopback by mistake gets no further than this.
				"HTTPS_PROXY=http://127.0.0.1:1", "HTTP_PROXY=http://127.0.0.1:1")
			return os.WriteFile(env.WorkDir+"/tsa.pem", s.authority.RootPEM, 0o666)
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"exit": requireExit, "await": awaitOutput, "worded": requireWorded, "follow": follow,
			"freeport": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], strings.TrimPrefix(FreeAddress(t), "127.0.0.1:"))
			},
			"nats": func(ts *testscript.TestScript, _ bool, args []string) {
				if args[0] == "up" {
					cluster = natstest.New(t, "")
					ts.Setenv("NATS", cluster.URL(0))
					return
				}
				for i := range cluster.Addresses {
					cluster.Kill(i)
				}
			},
			"listening": func(_ *testscript.TestScript, _ bool, args []string) { AwaitListening(t, "127.0.0.1:"+args[0]) },
			"expand": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Check(os.WriteFile(ts.MkAbs(args[1]), []byte(os.Expand(ts.ReadFile(args[0]), ts.Getenv)), 0o666))
			},
			"json": func(ts *testscript.TestScript, _ bool, _ []string) {
				if value := jsontext.Value(ts.ReadFile("stdout")); value.Kind() != '{' || !value.IsValid() {
					ts.Fatalf("stdout is not one JSON object")
				}
			},
			"setfrom": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], strings.TrimSpace(ts.ReadFile("stdout")))
			},
			"pick": func(ts *testscript.TestScript, _ bool, args []string) {
				ts.Setenv(args[0], regexp.MustCompile(args[1]).FindString(ts.ReadFile("stdout")))
			},
			"edit": func(ts *testscript.TestScript, _ bool, args []string) {
				fmt.Fprint(ts.Stdout(), regexp.MustCompile(args[1]).ReplaceAllString(ts.ReadFile(args[0]), args[2]))
			},
			"tsa": func(ts *testscript.TestScript, _ bool, args []string) {
				servers(ts).authority.SetDown(args[0] == "down")
			},
			"mine": func(ts *testscript.TestScript, _ bool, _ []string) { servers(ts).chain.Mine() },
		},
	})
}

func requireExit(ts *testscript.TestScript, _ bool, args []string) {
	code := 0
	err := ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		code, err = exit.ExitCode(), nil
	}
	if ts.Check(err); strconv.Itoa(code) != args[0] {
		ts.Fatalf("exit code %d, want %s", code, args[0])
	}
}

func awaitOutput(ts *testscript.TestScript, _ bool, args []string) {
	for range 20 {
		if ts.Check(ts.Exec(args[1], args[2:]...)); strings.Contains(ts.ReadFile("stdout"), args[0]) {
			return
		}
	}
	ts.Fatalf("it never printed %q", args[0])
}
