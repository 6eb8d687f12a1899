package verifier

import (
	"errors"
	"io"
	"path"
	"slices"

	"github.com/daybook-ledger/daybook/internal/vtl"
)

// checkBatches checks each batch of the artifact, and the projections of both.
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
	if found := d.checkProjection(d.files[vtl.DayJSON], limit, d.day.CheckJSON); found != nil {
		return found
	}
	blocks := slices.DeleteFunc(slices.Clone(d.bundle.Prefixed("blocks/"+d.Date.String())), func(name string) bool { return path.Ext(name) != ".json" })
	blocks = append(blocks, d.files[vtl.DayBlock])
	slices.Sort(blocks)
	for _, name := range slices.Compact(blocks) {
		var batch vtl.Batch
		found := d.checkProjection(name, limit, func(r io.Reader) error {
			id, err := vtl.BatchID(r)
			var known bool
			if batch, known = byID[id]; err == nil && !known {
				err = errors.New("its batch is not in the day artifact")
			}
			return err
		})
		if found == nil {
			found = d.checkProjection(name, limit, batch.CheckJSON)
		}
		if found != nil {
			return found
		}
	}
	return nil
}

// checkProjection checks a JSON file, if it is disclosed.
func (d *dayCheck) checkProjection(name string, limit int64, check func(io.Reader) error) *Fault {
	if !d.bundle.Has(name) {
		return nil
	}
	d.seen[name] = true
	if d.bundle.Size(name) > limit {
		return faultf(BatchMismatch, name, "it is far larger than a projection of this day")
	}
	if err := d.bundle.Read(name, check); err != nil {
		return fault(BatchMismatch, name, err)
	}
	return nil
}
