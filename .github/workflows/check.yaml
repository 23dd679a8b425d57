name: check

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  # From a bare system: the linters, the Rust tests and the R tests.
  debian:
    runs-on: ubuntu-latest
    container: debian:12
    env:
      LANG: C.UTF-8
    steps:
      - uses: actions/checkout@v4
      - run: bash .ci/run

  # What `make test-current` runs: Debian's newest R and Bioconductor.
  debian-unstable:
    runs-on: ubuntu-latest
    container: debian:unstable
    env:
      LANG: C.UTF-8
      NOT_CRAN: true
    steps:
      - uses: actions/checkout@v4
      - run: sh tools/apt-install.sh --update && sh tools/apt-install.sh make ca-certificates
      - run: make test-current-inside

  # The current releases of R and Bioconductor, from their own repositories.
  r-cmd-check:
    name: ${{ matrix.os }}
    runs-on: ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    env:
      SCCOSIN_TARGET_DIR: ${{ github.workspace }}/../cargo-target
      _R_CHECK_FORCE_SUGGESTS_: false
      _R_CHECK_LIMIT_CORES_: false
    steps:
      - uses: actions/checkout@v4
      - run: rustup update --no-self-update stable
      - if: runner.os == 'Windows'
        run: rustup target add x86_64-pc-windows-gnu
      - uses: r-lib/actions/setup-pandoc@v2
      - uses: r-lib/actions/setup-r@v2
        with:
          use-public-rspm: true
      # Rmpi needs an MPI library, so only the Debian job has it.
      - uses: r-lib/actions/setup-r-dependencies@v2
        with:
          extra-packages: any::rcmdcheck, Rmpi=?ignore
      - run: cargo test --release --locked --package cosin-sampler
        working-directory: src/rust
      - uses: r-lib/actions/check-r-package@v2

  oldest-rust:
    runs-on: ubuntu-latest
    defaults:
      run:
        working-directory: src/rust
    steps:
      - uses: actions/checkout@v4
      - run: |
          version=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
          rustup toolchain install "$version" --profile minimal
          cargo "+$version" check --locked --package cosin-sampler
