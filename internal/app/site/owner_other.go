//go:build !unix

package site

// ownedByUs has nothing to go by where files inherit their folder's access lists.
func ownedByUs(string) bool { return true }
