//go:build !linux && !darwin

package stage

import "testing"

func guarded[F Float](_ *testing.T, n int, _ bool) []F { return make([]F, n) }
