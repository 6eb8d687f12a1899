package scrolls

import (
	"crypto/x509"
	"errors"
	"fmt"
	"strings"

	"github.com/daybook-ledger/daybook/anchors/tsa"
)

// A Subject names what an anchor vouches for, such as "day/2026-03-14".
type Subject string

const daySubject = "day/"

// DaySubject returns the subject that stands for a day's artifact.
func DaySubject(date Date) Subject { return Subject(daySubject + date.String()) }

// Timestamped keeps an RFC 3161 response.
type Timestamped struct {
	Subject   Subject `json:"subject"`
	SHA256    Digest  `json:"sha256"`    // what was stamped
	From      string  `json:"from"`      // the authority's URL, or "local"
	Authority string  `json:"authority"` // the name in its certificate
	Time      Time    `json:"gen_time"`
	// Independent is false for the site's own embedded authority.
	Independent bool   `json:"independent"`
	Response    []byte `json:"response"`
	// Root is the DER certificate that the operator trusted and the token leads
	// to, if any. It is all the trust that an export uses.
	Root []byte `json:"root,omitempty"`
}

// Type implements Body.
func (*Timestamped) Type() string   { return "timestamped" }
func (*Timestamped) scroll() Scroll { return Anchors }

func (b *Timestamped) apply(s *state, e Event) error {
	text, isDay := strings.CutPrefix(string(b.Subject), daySubject)
	date, err := ParseDate(text)
	if !isDay || err != nil || !s.isClosed(date) {
		return fmt.Errorf("the timestamp's subject %.40q is no closed day", b.Subject)
	}
	s.day(date).Anchors.add(e.Index)
	return nil
}

// Check checks that the response is sound, is over digest, leads to Root if there
// is one, and says what the event says it does.
func (b *Timestamped) Check(digest Digest) error {
	roots, err := x509.ParseCertificates(b.Root)
	if err != nil {
		return fmt.Errorf("the root of the timestamp for %s: %w", b.Subject, err)
	}
	stamp, err := checkResponse(b.Response, digest, roots)
	if err == nil && (b.SHA256 != digest || Time(stamp.Time.Unix()) != b.Time || stamp.Embedded == b.Independent) {
		err = errors.New("its event and its token disagree")
	}
	if err != nil {
		return fmt.Errorf("the timestamp for %s: %w", b.Subject, err)
	}
	return nil
}

// checkResponse is content with a checked signature if there are no roots.
func checkResponse(response []byte, digest Digest, roots []*x509.Certificate) (tsa.Timestamp, error) {
	stamp, err := tsa.Check(response, tsa.Digest(digest[:]), tsa.Trust{Certificates: roots})
	if untrusted, ok := errors.AsType[*tsa.UntrustedError](err); ok && len(roots) == 0 && !untrusted.Unjudged {
		return untrusted.Claimed, nil
	}
	return stamp, err
}

// RecordTimestamp keeps an RFC 3161 response for a closed day. It must be sound
// and over the day's digest. If roots are given, it must lead to one of them.
func (l *Ledger) RecordTimestamp(date Date, from string, response []byte, roots []*x509.Certificate) (*Timestamped, error) {
	_, closing, err := l.Closing(date)
	if err != nil {
		return nil, err
	}
	stamp, err := checkResponse(response, closing.SHA256, roots)
	if err != nil {
		return nil, fmt.Errorf("the timestamp for %s: %w", date, err)
	}
	event := &Timestamped{
		Subject: DaySubject(date), SHA256: closing.SHA256, From: from, Authority: stamp.Authority,
		Time: Time(stamp.Time.Unix()), Independent: !stamp.Embedded, Response: response,
	}
	if stamp.Root != nil {
		event.Root = stamp.Root.Raw
	}
	if err := l.update(func(t *tx) error { return t.emit(event) }); err != nil {
		return nil, err
	}
	return event, nil
}

// Authority returns the site's embedded timestamp authority. It creates one the
// first time, and again if the keyring has lost the key of the last.
func (l *Ledger) Authority() (authority *tsa.Authority, err error) {
	err = l.update(func(t *tx) error {
		if t.Authority != nil {
			key, err := l.keyring.get(t.Authority.Key)
			if err != nil {
				return err
			}
			if key != nil {
				authority, err = tsa.LoadAuthority(key, t.Authority.Chain)
				return err
			}
		}
		if authority, err = tsa.NewAuthority(t.Site, t.now.UTC()); err != nil {
			return err
		}
		if err := l.keyring.add(authority.Key()); err != nil {
			return err
		}
		return t.emit(&AuthorityCreated{Key: fingerprint(authority.Key()), Chain: authority.Chain()})
	})
	return authority, err
}
