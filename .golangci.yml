version: "2"

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errname
    - errorlint
    - exhaustive
    - gocognit
    - gocritic
    - intrange
    - misspell
    - modernize
    - nilerr
    - noctx
    - nolintlint
    - predeclared
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    errcheck:
      # Printing goes through writers that keep their first error, which the
      # caller reads once at the end.
      exclude-functions:
        - fmt.Fprint
        - fmt.Fprintf
        - fmt.Fprintln
    exhaustive:
      default-signifies-exhaustive: true
    gocognit:
      min-complexity: 30
    misspell:
      ignore-rules:
        - mosquitto
    staticcheck:
      dot-import-whitelist:
        - github.com/daybook-ledger/daybook/internal/testkit/testenv
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    rules:
      # Tests import testenv's assertions without a prefix.
      - path: _test\.go
        linters: [revive]
        text: dot-imports

formatters:
  enable:
    - gofmt
    - goimports

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
