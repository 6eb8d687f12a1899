package server

import (
	"net/http"
	"strings"
	"testing"

	"github.com/daybook-ledger/daybook/internal/testkit/sitetest"
	. "github.com/daybook-ledger/daybook/internal/testkit/testenv"
)

func TestTheLogHoldsNoTextFromARequest(t *testing.T) {
	f := newFixture(t)
	secret := f.admin.secret
	f.admin.get("/v1/status?token=" + secret).ok()
	f.admin.get("/v1/days/" + secret).refused(badRequest)
	f.admin.do("OTHER", "/v1/"+secret, "").refused(notFound)
	client{f: f, secret: secret + "x"}.get("/v1/status").refused(unauthorized)
	log := f.logged.String()
	Equal(t, "lines", strings.Count(log, "\n"), 4)
	Equal(t, "lines with the token's ID", strings.Count(log, "token_id="+f.admin.ID), 3)
	Equal(t, "whether it has the request's text", strings.Contains(log, "dbk_") || strings.Contains(log, "OTHER"), false)
}

func TestFramesAndBadTokensDoNotFloodTheLog(t *testing.T) {
	f := newFixture(t)
	f.admin.post("/v1/frames", sitetest.Frames(steady, 1)).ok()
	Equal(t, "the log after frames", f.logged.String(), "")

	bad := client{f: f, secret: "wrong"}
	for range noiseBurst + 7 {
		bad.post("/v1/frames", "").expect(http.StatusUnauthorized)
	}
	Equal(t, "lines", strings.Count(f.logged.String(), "\n"), noiseBurst)
	f.advance(1)
	bad.post("/v1/frames", "").expect(http.StatusUnauthorized)
	Equal(t, "whether the rest are counted", strings.HasSuffix(f.logged.String(), "lines_dropped=7\n"), true)
}
