# Run by `configure`: finds Rust, unpacks vendored crates, and writes Makevars.
#
# SCCOSIN_TARGET_DIR, an absolute path, keeps cargo's work between installs.

source("tools/msrv.R")

# Rtools links with MinGW, whichever toolchain Rust has by default.
windows_target <- function(rust) {
  arm <- R.version$arch == "aarch64"
  target <- if (arm) "aarch64-pc-windows-gnullvm" else "x86_64-pc-windows-gnu"
  standard_library <- output_of(
    file.path(rust$folder, "rustc"),
    c("--print", "target-libdir", "--target", target)
  )
  if (!any(dir.exists(standard_library))) {
    give_up(
      "sccosin needs Rust's target for Rtools. Run this, then install again:",
      paste("  rustup target add", target)
    )
  }
  target
}

# Leaves debug information and unreachable code out of the installed library.
link_flags <- function() {
  switch(Sys.info()[["sysname"]],
    Linux = "-Wl,-S,--gc-sections,--exclude-libs,ALL -lpthread -ldl -lm",
    Darwin = "-Wl,-S,-dead_strip",
    "-lpthread -lm"
  )
}

# src/.cargo becomes cargo's home, so that the user's own is left untouched.
unpack_crates <- function(archive) {
  if (utils::untar(archive, exdir = "src/rust", tar = "internal") != 0) {
    give_up(paste("Cannot unpack", archive))
  }
  dir.create("src/.cargo", showWarnings = FALSE)
  file.copy("src/rust/vendor-config.toml", "src/.cargo/config.toml", TRUE)
}

fill_template <- function(path, values) {
  text <- readLines(paste0(path, ".in"))
  for (name in names(values)) {
    value <- paste(values[[name]], collapse = " ")
    text <- gsub(paste0("@", name, "@"), value, text, fixed = TRUE)
  }
  # Binary, because make wants LF on Windows too.
  file <- file(path, "wb")
  on.exit(close(file))
  writeLines(text, file)
}

rust <- require_rust()
message("Using ", rust$label)

src <- normalizePath("src", winslash = "/")
archive <- "src/rust/vendor.tar.xz"
vendored <- file.exists(archive)
if (vendored) invisible(unpack_crates(archive))

target_dir <- chartr("\\", "/", Sys.getenv("SCCOSIN_TARGET_DIR"))
if (!nzchar(target_dir)) target_dir <- file.path(src, "rust", "target")

fill_template(if (on_windows) "src/Makevars.win" else "src/Makevars", list(
  RUST_BIN = rust$folder,
  TARGET_DIR = target_dir,
  TARGET = if (on_windows) windows_target(rust),
  LINK_FLAGS = link_flags(),
  CARGO_ENV = if (vendored) sprintf('CARGO_HOME="%s/.cargo"', src),
  CARGO_FLAGS = c(
    "--lib --release --locked -j 2", rust$features, if (vendored) "--offline"
  )
))
