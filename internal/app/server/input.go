package server

import (
	"bytes"
	"errors"
	"net/url"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/daybook-ledger/daybook/scrolls"
)

// readJSON reads a job's arguments. A member or parameter that is not known is
// refused, since a misspelt one would otherwise be missing from a receipt for good.
func readJSON[T any](c *call) (args T, err error) {
	if c.request.URL.RawQuery != "" {
		return args, refuse(badRequest, "this route takes no query; send its arguments as a JSON object in the body")
	}
	body, err := readBody(c, maxJSONSize, c.memory)
	if err != nil || len(bytes.TrimSpace(body)) == 0 {
		return args, err
	}
	err = json.Unmarshal(body, &args, json.RejectUnknownMembers(true))
	if unfit, ok := errors.AsType[*json.SemanticError](err); ok && unfit.JSONPointer != "" {
		problem := "has a value of the wrong type or form"
		if errors.Is(err, json.ErrUnknownName) {
			problem = "is not known"
		}
		return args, refuse(badRequest, "the member %.60q %s; /v1/openapi.json describes the body", unfit.JSONPointer[1:], problem)
	} else if err != nil {
		return args, refuse(badRequest, "the body is not one JSON object in UTF-8; /v1/openapi.json describes it")
	}
	return args, nil
}

func missing(name string) error {
	return refuse(badRequest, "the request has no %q; add it, as /v1/openapi.json describes", name)
}

// query returns the URL's parameters, which must be among those named.
func (c *call) query(names ...string) (url.Values, error) {
	values, err := url.ParseQuery(c.request.URL.RawQuery)
	if err != nil {
		return nil, refuse(badRequest, "the query cannot be read; percent-encode its values")
	}
	for name := range values {
		if !slices.Contains(names, name) {
			return nil, refuse(badRequest, "the parameter %.40q is not known; use %s", name, strings.Join(names, ", "))
		}
	}
	return values, nil
}

func (c *call) pathDate() (scrolls.Date, error) {
	date, err := scrolls.ParseDate(c.request.PathValue("date"))
	return date, invalid(err)
}
