package site

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/daybook-ledger/daybook/eventlog"
	"github.com/daybook-ledger/daybook/internal/app/replica"
	"github.com/daybook-ledger/daybook/scrolls"
)

// ErrAlone means that a ledger's settings name no cluster.
var ErrAlone = errors.New("no NATS cluster is named")

// replicate joins a site that has just been opened to its stream, if it has one. A
// cluster that is out of reach keeps no one from reading what the site has.
func (s *Site) replicate(ctx context.Context, opts Options) {
	log := s.ledger.Replica().Log()
	node, err := s.newNode(s.ledger.Site(), s.ledger.Replica(), opts)
	switch {
	case err == nil:
		s.node = node
		if !s.joined {
			log.SetMirror(node)
			s.CatchUpErr = node.CatchUp(ctx)
		}
	case log.Mirrored() && !s.joined:
		s.CatchUpErr = fmt.Errorf(`the ledger is replicated, but %s; mend the settings, or run "daybook replica detach --abandon"`, err.Error())
		log.SetMirror(refusal{s.CatchUpErr})
	}
}

func (s *Site) newNode(id string, r scrolls.Replica, opts Options) (*replica.Node, error) {
	settings, err := s.Settings()
	if err != nil {
		return nil, err
	}
	if settings.NATS.URL == "" {
		return nil, fmt.Errorf("%w in %s", ErrAlone, s.Path(SettingsFile))
	}
	for _, file := range settings.NATS.Files() {
		*file = s.Path(*file)
	}
	return replica.New(id, r, settings.NATS, cmp.Or(opts.Log, slog.New(slog.DiscardHandler))), nil
}

// A refusal is the mirror of a replicated ledger that cannot find its stream.
type refusal struct{ err error }

func (r refusal) Lead() error                     { return r.err }
func (r refusal) Publish(eventlog.Transfer) error { return r.err }

// cluster returns the site's node, or why it has none.
func (s *Site) cluster() (*replica.Node, error) {
	if s.node != nil {
		return s.node, nil
	}
	_, err := s.newNode(s.ledger.Site(), s.ledger.Replica(), Options{})
	return nil, cmp.Or(err, errors.New("the settings have just changed; try again"))
}

var errServed = errors.New("a server holds the ledger; stop it first")

// Attach moves the ledger onto a stream. If url is not empty, it goes in the settings,
// and stays there if this fails, for the next try.
func (s *Site) Attach(ctx context.Context, url string, opts Options) error {
	if s.joined {
		return errServed
	}
	if url != "" {
		if err := s.setNATS(url); err != nil {
			return err
		}
		if s.node != nil {
			s.node.Close()
		}
		s.replicate(ctx, opts)
	}
	node, err := s.cluster()
	if err != nil {
		return err
	}
	return node.Attach(ctx)
}

// Detach moves the ledger off its stream, and takes the cluster out of the settings.
// With a cause it asks no cluster, and records a continuity break instead. It reports
// whether it did that.
func (s *Site) Detach(ctx context.Context, abandon *scrolls.Cause) (abandoned bool, _ error) {
	node, err := s.cluster()
	switch {
	case s.joined:
		return false, errServed
	case !s.ledger.Replica().Log().Mirrored(): // at most, the settings name a cluster
	case abandon != nil:
		abandoned, err = true, s.ledger.Replica().Abandon(*abandon)
	case err == nil:
		err = node.Detach(ctx)
	}
	// A crash here leaves settings that still name the cluster. Detaching again clears them.
	if err != nil || node == nil {
		return abandoned, err
	}
	return abandoned, s.setNATS("")
}

// JoinOptions say where a new node gets its ledger.
type JoinOptions struct {
	Options
	Site   string    // the site's ID, unless the backup gives it
	URL    string    // of the cluster, unless the folder's or the backup's settings name it
	Backup io.Reader // nil to take everything from the stream
}

// Join makes a site in dir that is a copy of the one on a stream, and opens it.
func Join(ctx context.Context, dir string, opts JoinOptions) (*Site, error) {
	return rebuildSite(ctx, dir, opts.Options, func(folder *Site) error {
		return scrolls.Follow(ctx, opts.Backup, dir, scrolls.Options{Now: opts.Now}, func(r scrolls.Replica, id string, files map[string][]byte) error {
			if id != "" && opts.Site != "" && id != opts.Site {
				return fmt.Errorf("the backup is of the site %s, not %s", id, opts.Site)
			}
			id = cmp.Or(id, opts.Site)
			err := folder.keepFiles(files)
			if err == nil && opts.URL != "" {
				err = folder.setNATS(opts.URL)
			}
			if err != nil {
				return err
			}
			node, err := folder.newNode(id, r, opts.Options)
			if err != nil {
				return err
			}
			defer node.Close()
			if err = node.CatchUp(ctx); err == nil && r.Log().Latest().Number == 0 {
				err = fmt.Errorf(`the stream of the site %s has no commit yet; run "daybook replica attach" where its ledger is`, id)
			}
			return err
		})
	})
}
