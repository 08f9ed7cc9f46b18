# The module is built with the library, in a clone of epistep. A package that has been moved out of
# the clone, as by `R CMD build`, is told where that is by EPISTEP_SOURCE.
all:
	@clone="$${EPISTEP_SOURCE:-../..}"; \
	if [ ! -f "$$clone/environment.yml" ]; then \
	    echo "Install this package with 'make r' in a clone of epistep, or set EPISTEP_SOURCE to one." >&2; \
	    exit 1; \
	fi; \
	PATH="$(R_HOME)/bin:$$PATH" $(MAKE) -C "$$clone" r-module && cp "$$clone/build/r/epistep.so" .

clean:
	rm -f epistep.so
