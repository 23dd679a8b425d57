# make demo [DATA=path]    install, fit the example or your data, write a report
# make quick               lint and test what differs from the last commit
# make quick FILTER=regex  the same, with the R test files that match
# make quick-rust          Rust's unit tests, or those whose name holds FILTER
# make test                linters, Rust tests, and R CMD check with the R tests
# make test-current        the R tests, with a current R and current packages
# make install             install into R's default library
# make document            regenerate R/extendr-wrappers.R, NAMESPACE and man/
# make dist                build/dist/*.tar.gz, which installs with no network
# make bioccheck           Bioconductor's checks
# make clean               remove build/
#
# Each target first installs what it lacks (tools/setup.R), and works on a copy
# of the package under build/. `make quick` keeps one installed, for use with
# R_LIBS=build/dev/library; `make dev` only brings that up to date. It is built
# for quick rebuilds, so run benchmarks on the copy from `make install`.

SCCOSIN_TARGET_DIR ?= $(CURDIR)/build/target
SCCOSIN_SHARED ?= $(CURDIR)/../shared
export SCCOSIN_TARGET_DIR SCCOSIN_SHARED

TARBALL := sccosin_$(shell sed -n 's/^Version: *//p' DESCRIPTION).tar.gz

# Expanded in recipes, when the set-up has provided R and Rust.
rust = $(shell Rscript -e 'source("tools/msrv.R"); cat(find_rust()[["$(1)"]])')
# In R's environment, as in an install, so that cargo builds extendr only once.
WITH_RUST = R CMD env PATH="$(call rust,folder):$$PATH" \
  CARGO_TARGET_DIR="$(SCCOSIN_TARGET_DIR)"
CARGO_FLAGS = --manifest-path src/rust/Cargo.toml --workspace --release \
  --locked $(call rust,features)

# Copies the sources to build/$(1)/sccosin, with the dates that cargo goes by.
define stage
rm -rf build/$(1) && mkdir -p build/$(1)/sccosin
tar -cf - --exclude=target --exclude='*.so' --exclude='*.o' .Rbuildignore \
  $(wildcard DESCRIPTION NAMESPACE LICENSE NEWS.md README.md configure* \
  cleanup* R data inst man src tests tools vignettes) \
  | tar -xf - -C build/$(1)/sccosin
endef

INCREMENTAL = CARGO_INCREMENTAL=1
DEV_INSTALL = R CMD INSTALL --no-docs --no-byte-compile --no-test-load
DEV_LIBRARY = build/dev/library
WITH_DEV = R_LIBS="$(CURDIR)/$(DEV_LIBRARY)$${R_LIBS:+:$$R_LIBS}"
# Folders too, whose dates tell of deleted files.
DEV_SOURCES := DESCRIPTION NAMESPACE configure tools/config.R tools/msrv.R \
  $(shell find R inst src -name target -prune -o -print)

# The files that differ from the last commit.
CHANGED = $(wildcard $(shell git diff --name-only HEAD 2>/dev/null; \
  git ls-files --others --exclude-standard 2>/dev/null))

.PHONY: demo install quick quick-rust dev test beside-check test-rust lint-rust \
  lint-r check document dist bioccheck clean quick-tarball full-tarball r
.NOTPARALLEL:

demo: install
	Rscript tools/demo.R "$(DATA)"

install: setup-install quick-tarball
	R CMD INSTALL build/quick/$(TARBALL)

quick: setup-quick dev
	$(if $(filter src/rust/sampler/%,$(CHANGED)),$(MAKE) quick-rust FILTER=)
	$(WITH_DEV) Rscript tools/quick.R '$(value FILTER)' $(CHANGED)
	$(if $(filter %.R %.Rmd,$(CHANGED)),$(WITH_DEV) Rscript tools/lint.R $(CHANGED))

quick-rust: setup-quick
	$(INCREMENTAL) $(WITH_RUST) \
	  cargo test $(CARGO_FLAGS) --exclude sccosin --lib -- '$(FILTER)'

dev: $(DEV_LIBRARY)/installed

# Dated from before the copy, so that an edit during the install is not missed.
$(DEV_LIBRARY)/installed: $(DEV_SOURCES) | setup-install
	mkdir -p $(@D) && touch $@.new
	$(call stage,dev/source)
	$(INCREMENTAL) $(DEV_INSTALL) --no-lock -l $(@D) build/dev/source/sccosin
	mv $@.new $@

# R CMD check is the longest step, and for minutes uses one core. So the other
# steps run beside it, at a lower priority, and report when all is done.
test: setup-test
	mkdir -p build
	echo check beside-check | xargs -n 1 -P 2 $(MAKE) --old-file=setup-test; \
	  status=$$?; cat build/beside-check.log; exit $$status

# lint-r is first, so that the check's installs do not wait for cargo's lock.
beside-check:
	nice $(MAKE) --keep-going --old-file=setup-test lint-r lint-rust test-rust \
	  >build/beside-check.log 2>&1

lint-rust: setup-test
	$(WITH_RUST) cargo fmt --manifest-path src/rust/Cargo.toml --all --check
	$(WITH_RUST) cargo clippy $(CARGO_FLAGS) --all-targets -- -D warnings

test-rust: setup-test
	$(WITH_RUST) cargo test $(CARGO_FLAGS) --tests --no-fail-fast

# On a copy that shares cargo's work with the check.
lint-r: setup-test
	$(call stage,lint)
	cd build/lint && mkdir library && $(DEV_INSTALL) -l library sccosin
	R_LIBS="$(CURDIR)/build/lint/library:$$R_LIBS" Rscript tools/lint.R

# The R tests run here, with those that CRAN skips. The log decides the outcome.
# Building the tarball has just run the vignettes, so they do not run again.
check: setup-test full-tarball
	-cd build/full && NOT_CRAN=true TESTTHAT_PARALLEL=true \
	  _R_CHECK_LIMIT_CORES_=false \
	  _R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
	  _R_CHECK_THINGS_IN_TEMP_DIR_EXCLUDE_='^ompi' \
	  R CMD check --as-cran --no-manual --no-vignettes $(TARBALL)
	Rscript tools/check-log.R build/full/sccosin.Rcheck

# Needs the network, to learn Bioconductor's version.
bioccheck: setup-bioccheck full-tarball
	cd build/full && Rscript -e 'BiocCheck::BiocCheck("$(TARBALL)",' \
	  -e '"quit-with-status" = TRUE, "no-check-bioc-help" = TRUE,' \
	  -e '"no-check-CRAN" = TRUE, "no-check-deprecated" = TRUE)'

# pkgload warns that src/ holds no library, which the help pages do not need.
document: setup-document
	$(call stage,document)
	cd build/document && mkdir library && \
	  $(INCREMENTAL) $(DEV_INSTALL) --libs-only -l library sccosin
	Rscript tools/wrappers.R build/document/library/sccosin/libs/sccosin.so
	Rscript -e 'roxygen2::roxygenise(load_code = function(path)' \
	  -e 'pkgload::load_all(path, compile = FALSE, helpers = FALSE)$$env)'

# The vignettes are built before the crates are added, to reuse cargo's work.
dist: setup-dist full-tarball
	rm -rf build/dist && mkdir build/dist
	tar -xzf build/full/$(TARBALL) -C build/dist
	cd build/dist/sccosin && $(WITH_RUST) Rscript tools/vendor.R
	cd build/dist && COPYFILE_DISABLE=1 tar -czf $(TARBALL) sccosin
	rm -rf build/dist/sccosin
	@echo "Built build/dist/$(TARBALL)"

clean:
	rm -rf build

# Without vignettes, so that it needs only what the package imports.
quick-tarball:
	$(call stage,quick)
	cd build/quick && rm -rf sccosin/vignettes && \
	  R CMD build --no-manual --no-build-vignettes sccosin
	rm -rf build/quick/sccosin

full-tarball:
	$(call stage,full)
	cd build/full && R CMD build --no-manual sccosin

setup-%: r
	@Rscript tools/setup.R $*

# R's figures need a font, and its matrix products are slow without OpenBLAS.
r:
	@command -v Rscript >/dev/null || { \
	  command -v apt-get >/dev/null || \
	    { echo "R is missing: get it from https://cran.r-project.org" >&2; exit 1; }; \
	  sh tools/apt-install.sh --update && \
	  sh tools/apt-install.sh r-base-dev libopenblas0-pthread fonts-dejavu-core; }

-include tools/current.mk
