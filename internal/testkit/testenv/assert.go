package testenv

import (
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"
)

// OK fails the test if err is not nil.
func OK(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Must returns a function that yields value, or fails the test if err is not nil.
// It takes a call's results whole: Must(f())(t).
func Must[T any](value T, err error) func(testing.TB) T {
	return func(tb testing.TB) T {
		tb.Helper()
		OK(tb, err)
		return value
	}
}

// Fails fails the test unless err mentions want.
func Fails(tb testing.TB, err error, want string) {
	tb.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		tb.Fatalf("got the error %v, want one with %q", err, want)
	}
}

// Vector returns the path of a file below testvectors.
func Vector(elem ...string) string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..", "..", "testvectors", filepath.Join(elem...))
}

// ReadJSON decodes a file.
func ReadJSON[T any](tb testing.TB, path string) (value T) {
	tb.Helper()
	OK(tb, json.Unmarshal(ReadFile(tb, path), &value))
	return value
}

// Write stores a file, and any folder above it.
func Write(tb testing.TB, path string, data []byte) {
	tb.Helper()
	OK(tb, os.MkdirAll(filepath.Dir(path), 0o777))
	OK(tb, os.WriteFile(path, data, 0o666))
}

// Equal fails the test unless got is deeply equal to want.
func Equal[T any](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if !reflect.DeepEqual(got, want) {
		tb.Fatalf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}
