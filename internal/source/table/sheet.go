package table

import (
	"fmt"
	"io"
)

func isWorkbook(io.ReaderAt) bool { return false }

func openWorkbook(io.ReaderAt, int64, Options, *int) (*Reader, error) {
	return nil, fmt.Errorf("%w: it is a workbook", ErrNoTable)
}
