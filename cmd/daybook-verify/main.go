// Command daybook-verify checks Daybook evidence offline. It is "daybook verify"
// by itself, for those who keep no ledger, and links no store.
package main

import "github.com/daybook-ledger/daybook/internal/app/cli"

func main() { cli.VerifyProgram().Main() }
