package console

const (
	verifyPath    = "/verify"
	maxUploadSize = 256 << 20
)
