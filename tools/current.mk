# make test-current [FILTER=input] [CURRENT=folder]
#
# The R tests on the newest R and Bioconductor that Debian has. Their system
# belongs to root and takes some gigabytes, so it is kept apart from build/.

CURRENT ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/sccosin/current

.PHONY: test-current test-current-inside

test-current: r quick-tarball
	sh tools/current.sh "$(CURRENT)" build/quick/$(TARBALL) "$(FILTER)"

# What tools/current.sh runs in that system.
test-current-inside:
	sh tools/apt-install.sh --update
	DEBIAN_FRONTEND=noninteractive apt-get dist-upgrade -y -qq
	$(MAKE) setup-test
	R CMD INSTALL --no-docs .
	cd tests && Rscript -e 'cat(R.version.string, "\n")' \
	  -e 'filter <- Sys.getenv("FILTER")' \
	  -e 'testthat::test_check("sccosin", filter = if (nzchar(filter)) filter)'
