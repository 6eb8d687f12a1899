package verifier

import (
	"errors"
	"io"
	"path"
	"slices"

	"github.com/daybook-ledger/daybook/internal/format/vtl"
)

// checkBatches checks each batch of the artifact, and the projections of both. It
// changes nothing, so that it can run beside another step.
func (d *dayCheck) checkBatches() *Fault {
	byID := make(map[string]vtl.Batch)
	for _, batch := range d.day.Batches {
		if _, repeated := byID[batch.ID]; repeated {
			return faultf(BatchMismatch, d.files[vtl.DayCBOR], "two batches have the ID %.80q", batch.ID)
		}
		if err := d.day.CheckBatch(batch); err != nil {
			return fault(BatchMismatch, d.files[vtl.DayCBOR], err)
		}
		byID[batch.ID] = batch
	}
	limit := d.day.MaxJSONSize()
	if found := d.checkProjection(d.files[vtl.DayJSON], limit, d.day); found != nil {
		return found
	}
	for _, name := range d.blocks() {
		var batch vtl.Batch
		found := d.readProjection(name, limit, func(r io.Reader) error {
			id, err := vtl.BatchID(r)
			var known bool
			if batch, known = byID[id]; err == nil && !known {
				err = errors.New("its batch is not in the day artifact")
			}
			return err
		})
		if found == nil {
			found = d.checkProjection(name, limit, batch)
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// blocks returns the names of the day's block projections. One may be absent.
func (d *dayCheck) blocks() []string {
	names := slices.DeleteFunc(slices.Clone(d.bundle.Prefixed("blocks/"+d.Date.String())), func(name string) bool { return path.Ext(name) != ".json" })
	names = append(names, d.files[vtl.DayBlock])
	slices.Sort(names)
	return slices.Compact(names)
}

// A projected value is a day or a batch.
type projected interface {
	WriteJSON(io.Writer) error
	CheckJSON(io.Reader) error
}

// checkProjection parses a file only if it is not the very bytes that we would write.
func (d *dayCheck) checkProjection(name string, limit int64, of projected) *Fault {
	if d.readProjection(name, limit, func(r io.Reader) error { return sameBytes(r, of.WriteJSON) }) == nil {
		return nil
	}
	return d.readProjection(name, limit, of.CheckJSON)
}

// readProjection checks a JSON file, if it is disclosed.
func (d *dayCheck) readProjection(name string, limit int64, check func(io.Reader) error) *Fault {
	if !d.bundle.Has(name) {
		return nil
	}
	if d.bundle.Size(name) > limit {
		return faultf(BatchMismatch, name, "it is far larger than a projection of this day")
	}
	if err := d.bundle.Read(name, check); err != nil {
		return fault(BatchMismatch, name, err)
	}
	return nil
}
