version: "2"

run:
  allow-parallel-runners: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - asciicheck
    - bidichk
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - gocheckcompilerdirectives
    - gocritic
    - intrange
    - makezero
    - misspell
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usetesting
    - wastedassign
  settings:
    # Imports point down the table of packages in docs/design.md. Of the entries
    # that match an import, the longest decides.
    depguard:
      rules:
        tensor:
          list-mode: lax
          files: ["${base-path}/tensor/**", "!$test"]
          deny: &project
            - {pkg: github.com/kronconv/kronconv/, desc: imports point down the table of packages}
        stage-and-sched:
          list-mode: lax
          files: ["${base-path}/stage/**", "${base-path}/sched/**", "!$test"]
          allow:
            - github.com/kronconv/kronconv/internal/prime
            - github.com/kronconv/kronconv/tensor
          deny: *project
        plan:
          list-mode: lax
          files: ["${base-path}/plan/**", "!$test"]
          allow:
            - github.com/kronconv/kronconv/internal/number
            - github.com/kronconv/kronconv/internal/prime
            - github.com/kronconv/kronconv/sched
            - github.com/kronconv/kronconv/stage
            - github.com/kronconv/kronconv/tensor
          deny: *project
        convnd:
          list-mode: lax
          files: ["${base-path}/convnd/**", "${base-path}/internal/symbol/**", "!$test"]
          allow:
            - github.com/kronconv/kronconv/internal/number
            - github.com/kronconv/kronconv/internal/symbol
            - github.com/kronconv/kronconv/plan
            - github.com/kronconv/kronconv/sched
            - github.com/kronconv/kronconv/stage
            - github.com/kronconv/kronconv/tensor
          deny: *project
        solve:
          list-mode: lax
          files: ["${base-path}/solve/**", "${base-path}/internal/poisson/**", "!$test"]
          allow:
            - github.com/kronconv/kronconv/internal/poisson
            - github.com/kronconv/kronconv/convnd
            - github.com/kronconv/kronconv/internal/number
            - github.com/kronconv/kronconv/internal/symbol
            - github.com/kronconv/kronconv/plan
            - github.com/kronconv/kronconv/sched
            - github.com/kronconv/kronconv/stage
            - github.com/kronconv/kronconv/tensor
          deny: *project
        formats:
          list-mode: lax
          files: ["${base-path}/internal/format/**", "!$test"]
          allow:
            - github.com/kronconv/kronconv/internal/format
            - github.com/kronconv/kronconv/tensor
          deny: *project
        batch:
          list-mode: lax
          files: ["${base-path}/internal/**", "!${base-path}/internal/cli/**", "!$test"]
          deny:
            - {pkg: github.com/kronconv/kronconv/bench, desc: it is higher in the table of packages}
            - {pkg: github.com/kronconv/kronconv/internal/cli, desc: it is higher in the table of packages}
        bench-and-cluster:
          list-mode: lax
          files: ["${base-path}/bench/**", "${base-path}/cluster/**", "!${base-path}/cluster/cmd/**", "!${base-path}/cluster/examples/**", "!$test"]
          deny:
            - {pkg: github.com/kronconv/kronconv/internal/cli, desc: it is higher in the table of packages}
        unsafe:
          list-mode: lax
          files:
            - $all
            - "!${base-path}/tensor/**"
            - "!${base-path}/stage/**"
            # Cached cgo output can carry the path of another checkout, so these have no base path.
            - "!**/cluster/internal/mpi/**"
            - "!**/cluster/internal/mpitest/**"
            - "!**/bench/peers/internal/fftw/**"
            - "!**/bench/peers/mpi/**"
            - "!**/bench/peers/limit.go" # cgo imports it
          deny:
            - {pkg: unsafe, desc: "it stays in tensor, stage and the cgo bindings"}
    gocritic:
      disabled-checks:
        - dupSubExpr # fires on the code that cgo writes; staticcheck has the same check
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      - std-error-handling

formatters:
  enable:
    - gofmt
    - goimports

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
