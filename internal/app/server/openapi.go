package server

import _ "embed" // for the description

//go:embed openapi.json
var description []byte

func (*server) describe(c *call) error {
	c.Header().Set("Content-Type", jsonType)
	_, err := c.Write(description)
	return err
}
