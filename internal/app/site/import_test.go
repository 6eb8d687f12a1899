package site_test

import (
	"bytes"
	"encoding/base64"
	"encoding/csv"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/daybook-ledger/daybook/internal/app/site"
	"github.com/daybook-ledger/daybook/internal/format/relay"
	"github.com/daybook-ledger/daybook/internal/format/vtl"
	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
	"github.com/daybook-ledger/daybook/projections"
	"github.com/daybook-ledger/daybook/scrolls"
	"github.com/daybook-ledger/daybook/verifier"
)

var uplinkNoon = sitetest.Time("2026-05-01T12:00:00Z").UTC()

func uplinkLog(device int, counters ...uint32) (log string) {
	for _, n := range counters {
		log += sitetest.NewUplink(device, n, uplinkNoon.Add(time.Duration(n)*time.Minute)).Event(relay.ChirpStack)
	}
	return log
}

func importing(t *testing.T, s *sitetest.Site, dryRun bool, logs ...string) (site.Imported, error) {
	request := site.ImportRequest{DryRun: dryRun, By: "test"}
	for i, log := range logs {
		request.Files = append(request.Files, sitetest.File(fmt.Sprint("log.", i), log))
	}
	return s.Import(t.Context(), request)
}

func TestImportGivesTheVectorsAndStoresNoSecret(t *testing.T) {
	want := ReadJSON[struct {
		relay.Tally
		Ignored     uint64 `json:"ignored"`
		NeverStored struct {
			Key      string  `json:"session_key"`
			Latitude float64 `json:"gateway_latitude"`
		} `json:"never_stored"`
	}](t, Vector("lorawan", "expected.json"))
	for i, server := range sitetest.Servers {
		s, log := sitetest.New(t, "north"), string(ReadFile(t, Vector("lorawan", string(server)+".ndjson")))
		before := s.Latest().Number
		tried := Must(importing(t, s, true, log))(t)
		Equal(t, "commits of a dry run", s.Latest().Number, before)
		got := s.ImportLog(log)
		Equal(t, "the import", fmt.Sprint(got.Format, got.Tally, got.Ignored, got.Files[0].SHA256), fmt.Sprint(string(server), want.Tally, want.Ignored, vtl.Sum([]byte(log))))
		Equal(t, "the dry run", tried.Relayed, got.Relayed)
		Equal(t, "it warns of ciphertext", strings.Contains(strings.Join(got.Warnings, ""), "1 event still encrypted"), true)

		other := s.ImportLog(string(ReadFile(t, Vector("lorawan", string(sitetest.Servers[1-i])+".ndjson"))))
		Equal(t, "the other server's form", other.Tally, relay.Tally{Duplicates: want.Accepted + want.Duplicates + want.Conflicts})
		sitetest.CheckLoRaWANRecords(t, s.Ledger)

		// The same again, as rejections.
		OK(t, s.Ledger.Revoke(scrolls.Cause{}, 10_001, 10_002, 10_003))
		Equal(t, "rejected", s.ImportLog(log).Rejected, other.Duplicates)
		stored, key := ReadFile(t, s.BackUp()), Must(hex.DecodeString(want.NeverStored.Key))(t)
		Equal(t, "the backup is not compressed", bytes.Contains(stored, []byte("probe-a1dd")), true)
		for _, secret := range []string{
			string(key), want.NeverStored.Key, strings.ToUpper(want.NeverStored.Key), base64.StdEncoding.EncodeToString(key),
			fmt.Sprint(want.NeverStored.Latitude), string(Must(new(vtl.PayloadEncoder).Append(nil, fmt.Appendf(nil, `{"":%v}`, want.NeverStored.Latitude)))(t)[2:]),
		} {
			Equal(t, fmt.Sprintf("%q is stored", secret), bytes.Contains(stored, []byte(secret)), false)
		}
	}
}

func TestImportChecksEveryFileBeforeItRecords(t *testing.T) {
	s := sitetest.New(t, "north")
	var crowd strings.Builder
	for n := range 5001 {
		crowd.WriteString(uplinkLog(n, 1))
	}
	before := s.Latest().Number
	for want, log := range map[string]string{
		"line 3: the event is cut short":                           uplinkLog(2, 1, 2) + "{",
		"line 2: its time, 2026-06-01T12:00:01Z, is in the future": uplinkLog(2, 1) + sitetest.NewUplink(2, 2, s.Clock.Now().Add(time.Second)).Event(relay.ChirpStack),
		"5,001 new devices":                                        crowd.String(),
	} {
		Fails(t, ErrorOf(importing(t, s, false, uplinkLog(1, 1), log)), want)
	}
	Equal(t, "commits", s.Latest().Number, before)
	Equal(t, "scratch files", len(Must(os.ReadDir(s.Path("run")))(t)), 0)
	Equal(t, "the present second", s.ImportLog(sitetest.NewUplink(2, 2, s.Clock.Now().Add(time.Second-1)).Event(relay.ChirpStack)).Accepted, 1)
}

func TestRotatedLogsAreTakenOldestFirst(t *testing.T) {
	s := sitetest.New(t, "north")
	restarted := sitetest.NewUplink(1, 1, uplinkNoon.Add(time.Hour)).Event(relay.ThingsStack)
	got := Must(importing(t, s, false, restarted, "", uplinkLog(1, 1, 2)))(t)
	Equal(t, "the import", fmt.Sprint(got.Format, got.Tally), fmt.Sprint("mixed", relay.Tally{Accepted: 3}))
}

func TestALogThatIsNewestFirstIsTakenFromItsEnd(t *testing.T) {
	const run = 1500 // two of them span commits
	var lines []string
	for i := range 2 * run {
		u := sitetest.NewUplink(1, uint32(i%run), sitetest.Time("2026-05-01T00:00:00Z").UTC().Add(time.Duration(i)*time.Second))
		lines = append(lines, u.Event(relay.ChirpStack))
	}
	slices.Reverse(lines)
	got := sitetest.New(t, "north").ImportLog(strings.Join(lines, ""))
	Equal(t, "readings of a device that restarted", got.Tally, relay.Tally{Accepted: 2 * run})
}

func TestImportSpansCommits(t *testing.T) {
	var log strings.Builder
	for n := range uint32(5000) {
		log.WriteString(uplinkLog(1, n))
	}
	s := sitetest.New(t, "north")
	before := s.Latest().Number
	Equal(t, "a dry run", Must(importing(t, s, true, log.String(), log.String()))(t).Tally, relay.Tally{Accepted: 5000, Duplicates: 5000})
	Equal(t, "accepted, and commits", []uint64{s.ImportLog(log.String()).Accepted, s.Latest().Number - before}, []uint64{5000, 3})
}

func tourPerret(tb testing.TB, server relay.Source) string {
	var log strings.Builder
	rows := Must(csv.NewReader(bytes.NewReader(ReadFile(tb, Interop(tb, "field", "tour-perret", "readings.csv")))).ReadAll())(tb)
	for _, row := range rows[1:] {
		number := func(column int) int64 { return Must(strconv.ParseInt(row[column], 10, 64))(tb) }
		var values []string
		for column := 6; column < 9; column++ {
			if row[column] != "" {
				values = append(values, fmt.Sprintf("%q:%s", rows[0][column], row[column]))
			}
		}
		log.WriteString(sitetest.Uplink{
			Time: time.UnixMilli(number(1)), DevEUI: row[2], Address: row[3], Counter: uint32(number(4)), Port: uint8(number(5)),
			Values: "{" + strings.Join(values, ",") + "}", Data: Must(hex.DecodeString(row[9]))(tb),
		}.Event(server))
	}
	return log.String()
}

func TestRealUplinksThroughARejoin(t *testing.T) {
	for _, server := range sitetest.Servers {
		s := sitetest.New(t, "tour-perret")
		got := s.ImportLog(tourPerret(t, server))
		Equal(t, "the import", got.Tally, relay.Tally{Accepted: 10_631, Duplicates: 12_614 - 10_631})
		s.CloseAndStamp()
		opts := projections.BundleOptions{From: got.Files[0].First.Date(), Through: got.Files[0].Last.Date(), Layout: projections.Sequence}
		for _, opts.Class = range []verifier.Class{verifier.ClassA, verifier.ClassB, verifier.ClassC} {
			report, records := Must(verifier.Verify(t.Context(), s.Bundle("days", opts), verifier.Options{}))(t), uint64(0)
			for _, day := range report.Days {
				records += day.Count
			}
			Equal(t, string(opts.Class), fmt.Sprint(report.Overall, records), fmt.Sprint(verifier.Success, 10_631))
		}
	}
}

func TestARestoredCopyLeavesTheBrokersAlone(t *testing.T) {
	const brokers = "[[brokers]]\nurl = 'mqtt://127.0.0.1:2'\nsubscribe = [{topic = 'b/#', format = 'tts'}]\n"
	for _, own := range []string{"", "[mqtt]\r\nURL = \"mqtt://127.0.0.1:1\"\r\ntopics = ['a']\r\n" + brokers, "mqtt = {url = 'mqtt://127.0.0.1:1', topics = ['a']}\n" + brokers} {
		s, dir := sitetest.New(t, "north"), t.TempDir()
		Write(t, s.Path(site.SettingsFile), []byte("[mqtt]\nurl = 'mqtt://127.0.0.1:1'\ntopics = ['a']\n"+brokers))
		if own != "" {
			Write(t, filepath.Join(dir, site.SettingsFile), []byte(own))
		}
		restored := Must(site.Restore(t.Context(), bytes.NewReader(ReadFile(t, s.BackUp())), dir, scrolls.Cause{}, site.Options{}))(t)
		settings := Must(restored.Settings())(t)
		Equal(t, "brokers, and whether that is said", fmt.Sprint(len(Must(restored.Brokers(settings))(t)), settings.IdleBrokers()), "0 true")

		resumed := strings.NewReplacer("# url", "url", "# URL", "URL").Replace(string(ReadFile(t, dir, site.SettingsFile)))
		Write(t, restored.Path(site.SettingsFile), []byte(resumed))
		Equal(t, "once the marks are gone", len(Must(restored.Brokers(Must(restored.Settings())(t)))(t)), 2)
		OK(t, restored.Close())
	}
}

func TestBrokersThatCannotWork(t *testing.T) {
	s := sitetest.New(t, "north")
	const broker = "[[brokers]]\nurl = 'mqtt://127.0.0.1:1'\n"
	for text, want := range map[string]string{
		broker + "subscribe = [{topic = 'a', format = 'ttn'}]":        "use one of chirpstack, tts, influx, json, frames",
		broker + "topics = ['a']\n" + broker + "topics = ['b']":       "another client_id",
		broker + "subscribe = [{topic = 'a/#/b', format = 'frames'}]": "a/#/b",
	} {
		Write(t, s.Path(site.SettingsFile), []byte(text))
		Fails(t, ErrorOf(s.Brokers(Must(s.Settings())(t))), want)
	}
}

// The first release refuses settings with a key that it does not know.
func TestNewSettingsHaveOnlyReleasedKeys(t *testing.T) {
	keys := func(text []byte) (names []string) {
		for line := range strings.Lines(string(text)) {
			if name, _, _ := strings.Cut(strings.TrimSpace(line), " "); name != "" && name != "#" {
				names = append(names, name)
			}
		}
		return names
	}
	Equal(t, "keys", keys(ReadFile(t, sitetest.New(t, "north").Path(site.SettingsFile))), keys(ReadFile(t, Vector("released", "format-1", "ledger", site.SettingsFile))))
}

func BenchmarkImportUplinks(b *testing.B) {
	const readings = 100_000
	var log strings.Builder
	for n := range readings {
		log.WriteString(sitetest.NewUplink(n%50, uint32(n/50), uplinkNoon.Add(time.Duration(n)*12*time.Second)).Event(relay.ChirpStack))
	}
	for _, name := range []string{"new", "again"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				b.StopTimer()
				s := sitetest.New(b, "north")
				if name == "again" {
					s.ImportLog(log.String())
				}
				b.StartTimer()
				s.ImportLog(log.String())
			}
			b.ReportMetric(float64(b.N*readings)/b.Elapsed().Seconds(), "readings/s")
		})
	}
}
