package console

import "net/http"

func (c *console) calendar(v *visit) error {
	days, err := c.site.ClosedDays()
	if err != nil {
		return err
	}
	return render(c, v, http.StatusOK, "calendar", "Days", days)
}
