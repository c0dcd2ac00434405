//go:build !amd64 || purego

package format

func decodeVector([]float32, []byte, Type) int { return 0 }

func encodeVector([]byte, []float32, Type) int { return 0 }
