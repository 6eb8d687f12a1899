package cli

import (
	"fmt"
	"runtime"
	"runtime/debug"
)

// release is set by the linker, in the programs of a release archive.
var release string

// version returns the release, or else what the Go toolchain knows of the source.
func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

func (p *Program) printVersion(c *Context) error {
	v := struct {
		Program   string `json:"program"`
		Version   string `json:"version"`
		LogFormat int    `json:"log_format,omitzero"`
		Go        string `json:"go"`
		Platform  string `json:"platform"`
	}{p.Name, version(), p.LogFormat, runtime.Version(), runtime.GOOS + "/" + runtime.GOARCH}
	format := ""
	if v.LogFormat != 0 {
		format = fmt.Sprintf(" log format %d,", v.LogFormat)
	}
	c.Printf("%s %s,%s %s %s", v.Program, v.Version, format, v.Go, v.Platform)
	return Result(c, v)
}
