# Finds a Rust toolchain that is new enough. Sourced from the package's root.

on_windows <- .Platform$OS.type == "windows"

parse_version <- function(text) {
  number <- regmatches(text, regexpr("[0-9]+(\\.[0-9]+)+", text))
  numeric_version(number[1], strict = FALSE)
}

minimum_rust <- function() {
  manifest <- readLines("src/rust/Cargo.toml")
  parse_version(grep("^rust-version *=", manifest, value = TRUE))
}

# What a program prints, or nothing if it is absent or fails.
output_of <- function(program, arguments) {
  tryCatch(
    system2(program, arguments, stdout = TRUE, stderr = FALSE),
    condition = function(condition) character()
  )
}

# The PATH, then rustup's folder, then Ubuntu's versioned packages.
rust_folders <- function() {
  home <- Sys.getenv(if (on_windows) "USERPROFILE" else "HOME")
  folders <- c(
    strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]],
    file.path(Sys.getenv("CARGO_HOME", file.path(home, ".cargo")), "bin"),
    rev(Sys.glob("/usr/lib/rust-*/bin"))
  )
  cargo <- file.path(folders, if (on_windows) "cargo.exe" else "cargo")
  unique(normalizePath(folders[file.exists(cargo)], winslash = "/"))
}

describe_rust <- function(folder) {
  cargo <- output_of(file.path(folder, "cargo"), "--version")
  rustc <- output_of(file.path(folder, "rustc"), "--version")
  version <- parse_version(rustc)
  works <- length(cargo) > 0 && !is.na(version)
  list(
    folder = folder,
    label = if (works) paste(cargo[1], "and", rustc[1]) else "no working Rust",
    usable = works && version >= minimum_rust(),
    features = if (works && version >= "1.89") "--features=avx512"
  )
}

# The first usable toolchain, or NULL.
find_rust <- function() {
  Find(function(rust) rust$usable, lapply(rust_folders(), describe_rust))
}

give_up <- function(...) {
  message(paste(c("", ..., ""), collapse = "\n"))
  quit(status = 1)
}

require_rust <- function() {
  rust <- find_rust()
  if (!is.null(rust)) {
    return(rust)
  }
  found <- vapply(rust_folders(), function(folder) {
    sprintf("Found %s in %s.", describe_rust(folder)$label, folder)
  }, "")
  if (length(found) == 0) found <- "Found no cargo on the PATH or in ~/.cargo."
  give_up(
    sprintf("sccosin needs Rust %s or newer: cargo and rustc.", minimum_rust()),
    found,
    "Get it in one of these ways, then install sccosin again:",
    "  without rustup:   follow https://rustup.rs",
    "  with rustup:      rustup update stable && rustup default stable",
    "  Debian 12:        sudo apt-get install cargo-web",
    "  Debian 13:        sudo apt-get install cargo",
    "  macOS, Homebrew:  brew install rust"
  )
}
