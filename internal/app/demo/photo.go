package demo

import (
	"bytes"
	"context"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"io"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/sys/durable"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
)

// The files of the photo's step.
const (
	PhotoFile    = "door.jpg"
	PackFile     = "door.jpg.cpp.json"
	MediaKeyFile = "media.pem"
)

func (r *run) photograph(ctx context.Context) error {
	var photo bytes.Buffer
	if err := jpeg.Encode(&photo, drawDoor(), nil); err != nil {
		return err
	}
	if err := durable.WriteBytes(r.path(PhotoFile), durable.Public, photo.Bytes()); err != nil {
		return err
	}
	file, err := scrolls.InspectMedia(&photo, PhotoFile)
	if err != nil {
		return err
	}
	added, err := r.site.AddCaptures(ctx, []scrolls.MediaFile{file}, scrolls.MediaOptions{})
	if err != nil {
		return err
	}
	if _, err := r.site.Anchor(ctx, settings); err != nil {
		return err
	}
	err = durable.WriteFile(r.path(PackFile), durable.Public, func(w io.Writer) error {
		_, err := r.site.ExportPack(ctx, w, site.PackOptions{Event: added.Media[0].ID, Level: projections.Shareable}, operator)
		return err
	})
	if err != nil {
		return err
	}
	trust, err := r.handOut(ctx, MediaKeyFile, site.MediaKey)
	if err != nil {
		return err
	}
	trust.Media = []string{r.path(PhotoFile)}
	r.say("5. Sign and timestamp a photo of the door, and check it against its pack.")
	if r.Photo, err = verifyGenuine(ctx, r.path(PackFile), trust); err == nil {
		r.say("   %s: %s is the file that the site's key signed.", r.Photo.Result, PhotoFile)
	}
	return err
}

// drawDoor stands in for a camera.
func drawDoor() image.Image {
	picture := image.NewGray(image.Rect(0, 0, 320, 240))
	paint := func(area image.Rectangle, shade uint8) {
		draw.Draw(picture, area, image.NewUniform(color.Gray{Y: shade}), image.Point{}, draw.Src)
	}
	paint(picture.Rect, 210)
	paint(image.Rect(0, 208, 320, 240), 120)  // the floor
	paint(image.Rect(112, 48, 208, 208), 20)  // the doorway
	paint(image.Rect(144, 48, 240, 208), 160) // the door, slid aside
	paint(image.Rect(152, 112, 160, 144), 60) // its handle
	return picture
}
