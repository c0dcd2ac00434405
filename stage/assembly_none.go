//go:build purego || !(amd64 || arm64)

package stage

var assembly []*code
