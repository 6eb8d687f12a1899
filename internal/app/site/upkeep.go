package site

import (
	"context"
	"errors"
	"slices"

	"github.com/daybook-ledger/daybook/internal/sys/textfile"
	"github.com/daybook-ledger/daybook/scrolls"
)

// CheckAll reads and hashes the whole ledger again, as scrolls.Ledger.Check does.
func (s *Site) CheckAll(ctx context.Context, progress func(done, total uint64)) (checked scrolls.Checked, warnings Warnings, err error) {
	if checked, err = s.ledger.Check(ctx, progress); err != nil {
		return checked, nil, err
	}
	if checked.StaleCache {
		warnings.addf(`a cache differs from the scrolls; run "daybook rebuild"`)
	}
	warnings.warnOfMissingKeys(checked.MissingKeys)
	return checked, warnings, nil
}

func (w *Warnings) warnOfMissingKeys(devices []scrolls.DeviceID) {
	if len(devices) > 0 {
		w.addf(`the keyring lacks the keys of %s, from device %d on; nothing can be ingested until you put back the keyring or run "daybook device import"`,
			textfile.Count(len(devices), "device"), devices[0])
	}
}

// Rebuild makes every cache afresh from the scrolls.
func (s *Site) Rebuild(ctx context.Context) error { return s.ledger.Rebuild(ctx) }

// IndexFrames does in advance what would make the next refused frame wait.
func (s *Site) IndexFrames(ctx context.Context) error { return s.ledger.IndexFrames(ctx) }

// RestoreWarnings says what a restore may have undone or left out.
func (s *Site) RestoreWarnings() (warnings Warnings, _ error) {
	missing, keysErr := s.ledger.MissingKeys()
	tokens, tokensErr := s.ledger.Tokens()
	media, mediaErr := s.ledger.MediaTally()
	if settings, _ := s.Settings(); settings.IdleBrokers() { // serve reports a mistake in them
		warnings.addf("MQTT is off, so that this copy cannot empty the live ledger's queue; once it replaces that ledger, put each broker's url back in %s", SettingsFile)
	}
	warnings.warnOfMissingKeys(missing)
	if slices.ContainsFunc(tokens, func(t scrolls.TokenState) bool { return t.Revoked == nil }) {
		warnings.addf(`if a token was revoked after the backup, it works again; read "daybook token list" before you serve`)
	}
	if media.Events > 0 {
		warnings.addf("if a capture or a location was erased after the backup, it is back; erase it again")
	}
	return warnings, errors.Join(keysErr, tokensErr, mediaErr)
}
