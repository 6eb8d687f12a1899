package cli

// VerifyProgram returns the verify command as a program of its own.
func VerifyProgram() *Program {
	const name = "daybook-verify"
	program := &Program{Command: *Verify(name)}
	program.Name = name
	return program
}
