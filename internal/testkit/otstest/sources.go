package otstest

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

const cookieUser = "__cookie__"

// RequireCookie makes the node demand a new password, as a restart does. It
// returns the name of the cookie file that holds it.
func (c *Chain) RequireCookie() string {
	c.tb.Helper()
	c.state.Lock()
	defer c.state.Unlock()
	c.password = rand.Text()
	name := filepath.Join(c.tb.TempDir(), ".cookie")
	if err := os.WriteFile(name, []byte(cookieUser+":"+c.password), 0o600); err != nil {
		c.tb.Fatal(err)
	}
	return name
}

func (c *Chain) admits(r *http.Request) bool {
	c.state.Lock()
	defer c.state.Unlock()
	user, password, _ := r.BasicAuth()
	return c.password == "" || user == cookieUser && password == c.password
}

func (c *Chain) core() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("POST /{$}", func(w http.ResponseWriter, r *http.Request) {
		if !c.admits(r) {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		refuse := func(status, code int) {
			w.WriteHeader(status)
			fmt.Fprintf(w, `{"result":null,"error":{"code":%d,"message":"refused"},"id":1}`, code)
		}
		answer := func(result string, otherwise int) {
			if result == "" {
				refuse(http.StatusInternalServerError, otherwise)
				return
			}
			fmt.Fprintf(w, `{"result":%q,"error":null,"id":1}`, result)
		}
		var call struct {
			Method string
			Params []json.RawMessage
		}
		switch err := json.NewDecoder(r.Body).Decode(&call); {
		case err != nil:
			refuse(http.StatusBadRequest, -32600)
		case call.Method == "getblockhash" && len(call.Params) == 1:
			answer(c.hashAt(string(call.Params[0])), -8)
		case call.Method == "getblockheader" && len(call.Params) == 2 && string(call.Params[1]) == "false":
			answer(c.headerOf(strings.Trim(string(call.Params[0]), `"`)), -5)
		default:
			refuse(http.StatusNotFound, -32601)
		}
	})
	return mux
}

func (c *Chain) esplora() http.Handler {
	mux := http.NewServeMux()
	for pattern, find := range map[string]func(string) string{
		"GET /api/block-height/{key}": c.hashAt,
		"GET /api/block/{key}/header": c.headerOf,
	} {
		mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			if found := find(r.PathValue("key")); found != "" {
				fmt.Fprint(w, found)
			} else {
				http.Error(w, "Block not found", http.StatusNotFound)
			}
		})
	}
	return mux
}

// hashAt returns the printed hash of the block at a height, or "".
func (c *Chain) hashAt(height string) string {
	c.state.Lock()
	defer c.state.Unlock()
	n, err := strconv.Atoi(height)
	if err != nil || n < 0 || n >= len(c.headers) {
		return ""
	}
	return printedHash(c.headers[n])
}

// headerOf returns in hex the header with a printed hash, or "".
func (c *Chain) headerOf(hash string) string {
	c.state.Lock()
	defer c.state.Unlock()
	n := slices.IndexFunc(c.headers, func(header []byte) bool { return printedHash(header) == hash })
	if n < 0 {
		return ""
	}
	if c.lying() {
		n = (n + 1) % len(c.headers)
	}
	return hex.EncodeToString(c.headers[n])
}

func printedHash(header []byte) string {
	hash := hashTwice(header)
	slices.Reverse(hash)
	return hex.EncodeToString(hash)
}
