package influx

import (
	"bytes"
	"errors"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
)

// A metric is a point in Telegraf's JSON.
type metric struct {
	Name      string            `json:"name"`
	Tags      map[string]string `json:"tags"`
	Fields    jsontext.Value    `json:"fields"`
	Timestamp jsontext.Value    `json:"timestamp"`
}

// batchOf returns the metrics of a batch, and leaves it to parseMetric to judge each.
func batchOf(p piece) (metrics []jsontext.Value, isBatch bool) {
	if !p.isJSON || len(p.text) > MaxSize || !bytes.Contains(p.text, []byte(`"metrics"`)) {
		return nil, false
	}
	var batch struct {
		Metrics []jsontext.Value `json:"metrics"`
	}
	err := json.Unmarshal(p.text, &batch, json.RejectUnknownMembers(true))
	return batch.Metrics, err == nil
}

func parseMetric(text []byte) (p point, err error) {
	var m metric
	// A member that is not known could be the time or the tags under another name.
	err = json.Unmarshal(text, &m, json.RejectUnknownMembers(true))
	if _, isSyntax := errors.AsType[*jsontext.SyntacticError](err); isSyntax {
		return p, errors.New("it is not whole and valid JSON in UTF-8, with each name once")
	}
	if err != nil || m.Name == "" || m.Fields.Kind() != '{' {
		return p, errors.New(`it is no metric of Telegraf, which has "name", "fields", "tags" of text, "timestamp", and nothing else`)
	}
	p.measurement, p.fields = m.Name, m.Fields
	for key, value := range m.Tags {
		if value != "" { // line protocol has no empty tag
			p.tags = append(p.tags, tag{key, value})
		}
	}
	switch {
	case len(m.Timestamp) == 0:
	case m.Timestamp.Kind() == '"':
		p.time, err = time.Parse(`"`+time.RFC3339+`"`, string(m.Timestamp))
		if err != nil {
			err = errors.New("its time is not in RFC 3339 with a zone; take json_timestamp_format out of Telegraf's settings")
		}
	default:
		p.count, err = parseCount(m.Timestamp)
	}
	return p, err
}
