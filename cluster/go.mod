module github.com/kronconv/kronconv/cluster

go 1.26.0

require github.com/kronconv/kronconv v0.0.0

require (
	github.com/klauspost/cpuid/v2 v2.4.2 // indirect
	golang.org/x/sync v0.25.0 // indirect
	golang.org/x/sys v0.50.0 // indirect
)

replace github.com/kronconv/kronconv => ../
