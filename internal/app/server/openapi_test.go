package server

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"
	"github.com/getkin/kin-openapi/openapi3filter"
	"github.com/getkin/kin-openapi/routers"

	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

var loadDescription = sync.OnceValues(func() (*openapi3.T, error) {
	doc, err := openapi3.NewLoader().LoadFromData(description)
	if err != nil {
		return nil, err
	}
	return doc, doc.Validate(context.Background())
})

func described(route *route, r *http.Request) (*openapi3filter.RequestValidationInput, error) {
	doc, err := loadDescription()
	if err != nil {
		return nil, err
	}
	item := doc.Paths.Value(route.path)
	if item == nil || item.GetOperation(route.method) == nil {
		return nil, routers.ErrPathNotFound
	}
	values := make(map[string]string)
	for _, p := range item.GetOperation(route.method).Parameters {
		values[p.Value.Name] = r.PathValue(p.Value.Name)
	}
	return &openapi3filter.RequestValidationInput{
		Request: r, PathParams: values,
		Route:   &routers.Route{Spec: doc, Path: route.path, PathItem: item, Method: route.method, Operation: item.GetOperation(route.method)},
		Options: &openapi3filter.Options{AuthenticationFunc: openapi3filter.NoopAuthenticationFunc},
	}, nil
}

// checkAnswer checks the status, the headers and the media type, and any JSON.
func checkAnswer(route *route, r *http.Request, w *httptest.ResponseRecorder) error {
	request, err := described(route, r)
	if err != nil {
		return err
	}
	mediaType := w.Header().Get("Content-Type")
	declared := request.Route.Operation.Responses.Status(w.Code)
	isListedFile := mediaType != jsonType && declared != nil && declared.Value.Content.Get(mediaType) != nil
	return openapi3filter.ValidateResponse(r.Context(), &openapi3filter.ResponseValidationInput{
		RequestValidationInput: request, Status: w.Code, Header: w.Header(), Body: io.NopCloser(strings.NewReader(w.Body.String())),
		Options: &openapi3filter.Options{ExcludeResponseBody: isListedFile},
	})
}

func TestDescriptionAndRoutesAgree(t *testing.T) {
	inTable, inDescription := make(map[string]string), make(map[string]string)
	for _, route := range routes() {
		inTable[route.name()] = string(route.right)
	}
	for path, item := range Must(loadDescription())(t).Paths.Map() {
		for method, op := range item.Operations() {
			right, _ := op.Extensions["x-right"].(string)
			inDescription[method+" "+path] = right
			Equal(t, "whether "+path+" is described as open", op.Security != nil, right == string(public))
		}
	}
	Equal(t, "routes and their rights", inDescription, inTable)
	Equal(t, "routes", len(routes()), len(inTable))
}

func TestSampleRequestsFitTheDescription(t *testing.T) {
	f := stocked(t)
	f.eachRoute(func(route *route, s sample) {
		r := f.admin.request(route.method, s.target, strings.NewReader(s.body))
		found, _ := findRoute(f.routes, r)
		Equal(t, "the route of "+s.target, found.name(), route.name())
		request := Must(described(route, r))(t)
		r.Header.Set("Content-Type", "application/octet-stream")
		if body := request.Route.Operation.RequestBody; body != nil && body.Value.Content[jsonType] != nil {
			r.Header.Set("Content-Type", jsonType)
		}
		if err := openapi3filter.ValidateRequest(t.Context(), request); err != nil {
			t.Errorf("%s: %v", route.name(), err)
		}
	})
}
