package server

import (
	"cmp"
	"net/http"
	"net/url"
	"regexp"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/daybook-ledger/daybook/internal/app/access"
	"github.com/daybook-ledger/daybook/internal/source/influx"
)

// influxRoutes are as much of InfluxDB's API as a client needs to write. The database,
// bucket and organisation that it names are not read.
func influxRoutes() []route {
	const get, post = http.MethodGet, http.MethodPost
	return []route{
		{method: post, path: "/api/v2/write", right: access.Relay, handle: (*server).writePoints, frequent: true, dialect: influxV2},
		{method: post, path: "/write", right: access.Relay, handle: (*server).writePoints, frequent: true, dialect: influxV1},
		{method: post, path: "/query", right: access.Relay, handle: (*server).createDatabase, frequent: true, dialect: influxV1},
		{method: get, path: "/ping", right: public, handle: (*server).ping, frequent: true, dialect: influxV2},
	}
}

func (s *server) writePoints(c *call) error {
	precision, err := influx.ParsePrecision(c.request.URL.Query().Get("precision"))
	if err != nil {
		return invalid(err)
	}
	memory := s.frameMemory.lease(c.token.ID)
	defer memory.release()
	body, err := readPacked(c, maxBodySize, memory)
	if err != nil {
		return err
	}
	points := influx.Count(body)
	if points > influx.MaxPoints {
		return refuse(tooLarge, "the body is past the limit of %d points, so none of it was used; send less at a time", influx.MaxPoints)
	}
	// The points' values take about as much again as their text.
	if err := memory.take(len(body) + points*lineCost); err != nil {
		return err
	}
	if err := s.intake.Points(body, precision, c.token.DID); err != nil {
		return err
	}
	// A crash from here on loses only the answer. The retry's points are duplicates, if they have times.
	c.WriteHeader(http.StatusNoContent)
	return nil
}

var createStatement = regexp.MustCompile(`(?i)^\s*create\s+database\s`)

// createDatabase agrees to what Telegraf asks when it starts, and does nothing.
func (s *server) createDatabase(c *call) error {
	memory := s.frameMemory.lease(c.token.ID)
	defer memory.release()
	body, err := readPacked(c, maxJSONSize, memory)
	if err != nil {
		return err
	}
	form, _ := url.ParseQuery(string(body)) // what it cannot read is no statement
	if !createStatement.MatchString(cmp.Or(form.Get("q"), c.request.URL.Query().Get("q"))) {
		return refuse(badRequest, "Daybook takes InfluxDB's writes, but answers no queries; /v1/records has the readings")
	}
	return sendJSON(c, http.StatusOK, jsontext.Value(`{"results":[{"statement_id":0}]}`))
}

func (*server) ping(c *call) error {
	c.WriteHeader(http.StatusNoContent)
	return nil
}
