# Installs what a task of the Makefile needs and the machine lacks: with apt on
# Debian and Ubuntu. Elsewhere it says what is missing.
#
#   Rscript tools/setup.R install|quick|test|dist|document|bioccheck

source("tools/msrv.R")

# The packages in fields of DESCRIPTION, as least versions named by package.
declared <- function(fields) {
  text <- stats::na.omit(read.dcf("DESCRIPTION", fields)[1, ])
  entries <- trimws(unlist(strsplit(text, ",", fixed = TRUE)))
  versions <- ifelse(grepl(">=", entries), gsub(".*>=|[ )]", "", entries), "0")
  stats::setNames(versions, sub("[ (].*", "", entries))
}

r_packages_for <- function(task) {
  builds_vignettes <- task %in% c("test", "dist", "bioccheck")
  tools <- switch(task,
    quick = c(lintr = "3.0.0", declared("Suggests")["testthat"]),
    test = c(lintr = "3.0.0", codetools = "0"),
    dist = c(jsonlite = "0"),
    document = c(roxygen2 = "0"),
    bioccheck = c(BiocCheck = "0")
  )
  c(declared(c("Imports", if (builds_vignettes) "Suggests")), tools)
}

missing_r_packages <- function(versions) {
  present <- mapply(function(name, least) {
    nzchar(system.file(package = name)) &&
      utils::compareVersion(format(utils::packageVersion(name)), least) >= 0
  }, names(versions), versions)
  names(versions)[!present]
}

# Debian's packages, named by the program that shows them to be installed.
missing_programs <- function(task) {
  programs <- c(cc = "build-essential")
  if (task %in% c("test", "dist", "bioccheck")) {
    programs <- c(programs, pandoc = "pandoc", qpdf = "qpdf", xz = "xz-utils")
  }
  if (task == "test") programs <- c(programs, checkbashisms = "devscripts")
  programs[!nzchar(Sys.which(names(programs)))]
}

missing_rust_linters <- function(rust) {
  Filter(function(linter) {
    length(output_of(file.path(rust$folder, linter), "--version")) == 0
  }, c("rustfmt", "cargo-clippy"))
}

# A failure is not fatal here: report_missing() then says what is still needed.
apt_install <- function(packages) {
  if (length(packages) > 0) system2("sh", c("tools/apt-install.sh", packages))
}

# The version that apt would install, or NA.
apt_version <- function(package) {
  record <- output_of("apt-cache", c("show", "--no-all-versions", package))
  parse_version(grep("^Version:", record, value = TRUE))
}

apt_r_packages <- function(names) {
  packages <- c(outer(c("r-cran-", "r-bioc-"), tolower(names), paste0))
  Filter(function(package) !is.na(apt_version(package)), packages)
}

# The distribution's Rust, if new enough: cargo, else Debian's cargo-web, else
# the latest of Ubuntu's cargo-1.xx.
apt_rust <- function(linters) {
  versioned <- output_of("apt-cache", c("pkgnames", "cargo-1."))
  versioned <- grep("^cargo-[0-9.]+$", versioned, value = TRUE)
  versioned <- versioned[order(parse_version(versioned), decreasing = TRUE)]
  cargo <- Find(
    function(package) isTRUE(apt_version(package) >= minimum_rust()),
    c("cargo", "cargo-web", versioned)
  )
  if (is.null(cargo)) {
    return(character())
  }
  names <- c("cargo%s", "rustc%s", if (linters) c("rustfmt%s", "rust%s-clippy"))
  sprintf(names, sub("^cargo", "", cargo))
}

# Debian's R packages are of use only to Debian's R.
r_is_from_apt <- function() {
  nzchar(Sys.which("apt-get")) && R.home() == "/usr/lib/R"
}

# The report's test in a browser skips without one. Ubuntu has no such package.
install_browser <- function() {
  if (!nzchar(Sys.which("chromium"))) {
    if (is.na(apt_version("chromium"))) apt_install("--update")
    if (!is.na(apt_version("chromium"))) apt_install("chromium")
  }
}

install_missing <- function(task) {
  rust <- find_rust()
  lint <- task == "test"
  needs_rust <- is.null(rust) || lint && startsWith(rust$folder, "/usr/") &&
    length(missing_rust_linters(rust)) > 0
  packages <- missing_r_packages(r_packages_for(task))
  programs <- missing_programs(task)
  if (needs_rust || length(c(packages, programs)) > 0) {
    apt_install("--update")
    # Debian's Rmpi loads a library that only the development package has.
    mpi <- if ("Rmpi" %in% packages) "libopenmpi-dev"
    apt_install(c(apt_r_packages(packages), programs, mpi))
    if (needs_rust) apt_install(apt_rust(lint))
  }
  if (task == "test") install_browser()
  invisible()
}

report_missing <- function(task) {
  packages <- missing_r_packages(r_packages_for(task))
  programs <- setdiff(names(missing_programs(task)), "checkbashisms")
  rust <- require_rust()
  problems <- c(
    if (length(packages) > 0) {
      c(
        "R packages are missing or too old. In R, run:",
        '  install.packages("BiocManager")',
        sprintf("  BiocManager::install(%s)", deparse1(packages))
      )
    },
    if (length(programs) > 0) {
      paste("Install these programs, which are missing:", toString(programs))
    },
    if (task == "test" && length(missing_rust_linters(rust)) > 0) {
      "Rust's linters are missing. Run: rustup component add rustfmt clippy"
    }
  )
  if (length(problems) > 0) give_up(problems)
}

# R CMD INSTALL does not make the personal library that it then needs.
ensure_library <- function() {
  if (file.access(.libPaths()[1], 2) != 0) {
    personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
    dir.create(personal, showWarnings = FALSE, recursive = TRUE)
  }
}

task <- match.arg(
  commandArgs(trailingOnly = TRUE)[1],
  c("install", "quick", "test", "dist", "document", "bioccheck")
)
least_r <- declared("Depends")[["R"]]
if (getRversion() < least_r) {
  give_up(
    sprintf("sccosin needs R %s or newer, not %s.", least_r, getRversion()),
    "Get it from https://cran.r-project.org."
  )
}
if (r_is_from_apt()) install_missing(task)
report_missing(task)
ensure_library()
