package tsa

import (
	encasn1 "encoding/asn1"
	"errors"
	"fmt"
	"strings"

	"github.com/digitorus/timestamp"
	"golang.org/x/crypto/cryptobyte"
	"golang.org/x/crypto/cryptobyte/asn1"
)

// parseProof reads a response or a bare token. It checks form, not truth.
func parseProof(proof []byte) (*token, error) {
	body, err := readOuter(proof)
	if err != nil {
		return nil, err
	}
	if body.PeekASN1Tag(asn1.OBJECT_IDENTIFIER) {
		return parseToken(body)
	}
	return parseResponse(body)
}

// readOuter returns, as DER, the contents of the sequence that is a proof.
func readOuter(proof []byte) (cryptobyte.String, error) {
	if len(proof) > MaxSize {
		return nil, fmt.Errorf("the timestamp is larger than %d bytes", MaxSize)
	}
	if len(proof) == 0 || asn1.Tag(proof[0]) != asn1.SEQUENCE {
		return nil, errors.New("not an RFC 3161 response or token")
	}
	der, err := toDER(proof)
	if err != nil {
		return nil, fmt.Errorf("malformed timestamp: %w", err)
	}
	var body cryptobyte.String
	if s := cryptobyte.String(der); !s.ReadASN1(&body, asn1.SEQUENCE) {
		return nil, malformed("outer sequence")
	}
	return body, nil
}

// parseResponse reads the contents of a TimeStampResp (RFC 3161, 2.4.2).
func parseResponse(s cryptobyte.String) (*token, error) {
	var (
		statusInfo, contentInfo cryptobyte.String
		status                  statusError
	)
	if !s.ReadASN1(&statusInfo, asn1.SEQUENCE) || !status.read(statusInfo) {
		return nil, malformed("status")
	}
	if status.code != timestamp.Granted && status.code != timestamp.GrantedWithMods {
		return nil, &status
	}
	if !s.ReadASN1(&contentInfo, asn1.SEQUENCE) || !s.Empty() {
		return nil, malformed("token")
	}
	return parseToken(contentInfo)
}

// A statusError is a PKIStatusInfo. It is an error when it grants no token.
type statusError struct {
	code     timestamp.Status
	text     []string
	failures encasn1.BitString
}

func (e *statusError) read(s cryptobyte.String) bool {
	var lines cryptobyte.String
	if !s.ReadASN1Integer((*int)(&e.code)) || !s.ReadOptionalASN1(&lines, nil, asn1.SEQUENCE) {
		return false
	}
	for !lines.Empty() {
		var line cryptobyte.String
		if !lines.ReadASN1(&line, asn1.UTF8String) {
			return false
		}
		e.text = append(e.text, string(line))
	}
	return s.Empty() || s.ReadASN1BitString(&e.failures) && s.Empty()
}

func (e *statusError) has(failure timestamp.FailureInfo) bool {
	return e.failures.At(int(failure)) == 1
}

// transient reports whether the fault is the authority's, and may pass.
func (e *statusError) transient() bool {
	return e.code == timestamp.Waiting || e.has(timestamp.TimeNotAvailable) || e.has(timestamp.SystemFailure)
}

func (e *statusError) Error() string {
	parts := []string{"the authority granted no timestamp", e.code.String()}
	for failure := range timestamp.SystemFailure + 1 {
		if e.has(failure) {
			parts = append(parts, failure.String())
		}
	}
	if len(e.text) > 0 {
		parts = append(parts, fmt.Sprintf("%q", printable(strings.Join(e.text, " "))))
	}
	return strings.Join(parts, ": ")
}
