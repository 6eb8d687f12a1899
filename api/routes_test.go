package api

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/daybook-ledger/daybook/internal/testkit/promise"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

// TestRoutes holds the server's description to routes.txt. The server's own tests hold
// its routes and answers to that description.
func TestRoutes(t *testing.T) {
	doc := Must(openapi3.NewLoader().LoadFromFile("../internal/app/server/openapi.json"))(t)
	var r routes
	for path, item := range doc.Paths.Map() {
		for method, op := range item.Operations() {
			r.operation(method+" "+path, op)
		}
	}
	for name, schema := range doc.Components.Schemas {
		r.schema(name, schema)
	}
	promise.Check(t, "routes.txt", r)
}

type routes []string

func (r *routes) add(format string, args ...any) { *r = append(*r, fmt.Sprintf(format, args...)) }

func (r *routes) operation(name string, op *openapi3.Operation) {
	// What a request must hold is on one line, so that needing more is a change.
	var needed []string
	for _, p := range op.Parameters {
		if r.schema(fmt.Sprintf("%s %s %s", name, p.Value.In, p.Value.Name), p.Value.Schema); p.Value.Required {
			needed = append(needed, p.Value.Name)
		}
	}
	if op.RequestBody != nil {
		for mediaType, content := range op.RequestBody.Value.Content {
			if r.schema(name+" takes "+mediaType, content.Schema); content.Schema != nil {
				needed = append(needed, content.Schema.Value.Required...)
			}
		}
	}
	r.add("%s needs the right %v, and %v", name, op.Extensions["x-right"], slices.Sorted(slices.Values(needed)))
	for status, response := range op.Responses.Map() {
		for mediaType, content := range response.Value.Content {
			r.schema(fmt.Sprintf("%s gives %s %s", name, status, mediaType), content.Schema)
		}
		for header := range response.Value.Headers {
			r.add("%s gives %s with %s", name, status, header)
		}
	}
}

func (r *routes) schema(place string, ref *openapi3.SchemaRef) {
	switch {
	case ref == nil:
		r.add("%s", place)
		return
	case ref.Ref != "":
		r.add("%s: %s", place, strings.TrimPrefix(ref.Ref, "#/components/schemas/"))
		return
	}
	s := ref.Value
	if s.Type != nil {
		r.add("%s: %s", place, strings.Join(s.Type.Slice(), " or "))
	}
	for _, value := range s.Enum {
		r.add("%s may be %v", place, value)
	}
	for name, member := range s.Properties {
		r.schema(place+" ."+name, member)
	}
	for _, part := range slices.Concat(s.AllOf, s.OneOf, s.AnyOf) {
		r.schema(place, part)
	}
	if s.Items != nil {
		r.schema(place+" []", s.Items)
	}
	if each := s.AdditionalProperties.Schema; each != nil {
		r.schema(place+" .*", each)
	}
}
