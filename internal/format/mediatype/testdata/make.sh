#!/bin/sh
# Makes the files here with FFmpeg, libheif, webpmux and ExifTool. The start of each
# name says whether the file holds a location: absent, present or unknown.
set -eu
cd "$(dirname "$0")"
rm -f absent-* present-* unknown-*

encode() { ffmpeg -v error -f lavfi -i color=teal:s=64x64:d=0.08 "$@"; }
tag() {
	from=$1 to=$2
	shift 2
	case $to in
	*-xmp.webp) part=xmp ;;
	*.webp) part=exif ;;
	*) exiftool -q "$@" -o "$to" "$from" && return ;;
	esac
	exiftool -q "$@" -o part.$part
	webpmux -set $part part.$part "$from" -o "$to" 2>/dev/null
	rm part.$part
}
gps="-GPSLatitude=48.8583 -GPSLatitudeRef=N -GPSLongitude=2.2945 -GPSLongitudeRef=E"

for type in jpg png webp; do encode -frames:v 1 absent-bare.$type; done
for type in mp4 mov; do encode -c:v mpeg4 absent-bare.$type; done
heif-enc -o absent-bare.heic absent-bare.png >/dev/null

for type in jpg png webp heic; do
	tag absent-bare.$type absent-tagged.$type -EXIF:Make=Example -EXIF:ISO=100 -XMP:Title=Sluice
	tag absent-bare.$type present-exif.$type $gps
done
for type in jpg png webp heic mp4 mov; do
	tag absent-bare.$type present-xmp.$type -XMP:GPSLatitude=48.8583 -XMP:GPSLongitude=2.2945
done
tag absent-bare.jpg present-exif-little-endian.jpg -ExifByteOrder=II $gps
tag absent-bare.jpg absent-gps-version.jpg -GPSVersionID=2.3.0.0
tag absent-bare.jpg present-iptc.jpg -IPTC:City=Paris
tag absent-bare.jpg absent-iptc.jpg -IPTC:Keywords=sluice
tag absent-bare.jpg present-xmp-city.jpg -XMP:City=Paris
tag absent-bare.jpg present-comment.jpg "-Comment=taken at 48.8583, 2.2945"
tag absent-bare.jpg unknown-thumbnail.jpg "-ThumbnailImage<=present-exif.jpg"
tag absent-bare.png present-compressed.png -z "-Comment=$(printf 'sluice %.0s' $(seq 40))geo:48.8583,2.2945"
cat absent-bare.jpg present-exif.jpg >present-second-image.jpg
cat absent-bare.jpg absent-bare.jpg >absent-second-image.jpg
cat absent-bare.jpg absent-bare.mp4 >unknown-motion-photo.jpg

for type in mp4 mov; do
	encode -c:v mpeg4 -metadata location=+48.8583+002.2945/ present-user-data.$type
	tag absent-bare.$type present-keys.$type "-Keys:GPSCoordinates=48.8583, 2.2945"
	tag absent-bare.$type absent-tagged.$type -Keys:Title=Sluice -XMP:Title=Sluice
done
tag absent-bare.mp4 present-item-list.mp4 "-ItemList:GPSCoordinates=48.8583, 2.2945"
encode -c:v mpeg4 -movflags frag_keyframe+empty_moov absent-fragmented.mp4
printf '1\n00:00:00,000 --> 00:00:00,080\nlatitude 48.8583\n' |
	encode -f srt -i - -c:v mpeg4 -c:s mov_text unknown-subtitles.mp4
