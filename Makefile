# Each target installs the packages that it needs, and builds with CMake.
.PHONY: all demo test test-cpp r r-module test-r test-arm wheel deb test-install bench papers rules lint sanitize sanitized-build fuzz races format clean

# debian, conda or own. See docs/install.md.
ifndef PACKAGES
PACKAGES := $(shell scripts/package-source)
endif
export PACKAGES
ifeq ($(PACKAGES),conda)
export PATH := $(CURDIR)/build/conda/bin:$(PATH):$(CURDIR)/build/conda-r/bin
export CC := $(CURDIR)/build/conda/bin/gcc
export CXX := $(CURDIR)/build/conda/bin/g++
export CMAKE_PREFIX_PATH := $(CURDIR)/build/conda
OF_PACKAGES = -DEPISTEP_OWN_RUNTIME=ON
endif

# For example: make test CMAKE_FLAGS=-DEPISTEP_JIT=OFF
CMAKE_FLAGS ?=
# By way of env, as make before 4.4 looks for a program in the PATH with which it began.
CMAKE = env cmake
CONFIGURE = $(CMAKE) -G Ninja --log-level=WARNING $(OF_PACKAGES) $(CMAKE_FLAGS)
CTEST = env ctest --output-on-failure --no-tests=error -j $(shell nproc)
SANITIZED = -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_BUILD_TYPE=None \
    -DEPISTEP_SANITIZE=address,undefined -DEPISTEP_FUZZ=ON
WITH_PYTHON = -DEPISTEP_PYTHON=ON -DPython_EXECUTABLE=$(CURDIR)/build/tools/bin/python
SOURCES = $(shell find include src python r/src tests fuzz bench examples cmake -name '*.[ch]pp')

all:
	@scripts/install-packages build
	$(CONFIGURE) -B build -DEPISTEP_TESTS=OFF -DEPISTEP_BENCHMARKS=OFF -DEPISTEP_PYTHON=OFF
	$(CMAKE) --build build

demo: all
	@mkdir -p build/demo
	build/epistep run boarding-school --every 2
	build/epistep run whooping-cough --columns I --log --plot build/demo/cough.svg -o build/demo/cough.csv
	build/epistep sweep boarding-school --vary beta=0.6:3:1e6 --step 0.1 --until 100 --measure 'peak(I)' \
	    --plot build/demo/peaks.svg -o build/demo/peaks.csv
	build/epistep sweep examples/outbreak.epi --method gillespie --runs 1e5 --measure 'size=final(R)' \
	    --plot build/demo/sizes.svg -o build/demo/sizes.csv
	build/epistep run age-structured --report build/demo/ages.html -o build/demo/ages.csv
	build/epistep fit boarding-school examples/boarding-school.csv --observe in_bed=I \
	    --estimate beta,gamma --noise negbin --forecast 18 --report build/demo/school.html
	build/epistep run examples/waves.epi --set 'drift[3]=0,drift[4]=-0.3,drift[5]=-0.6,drift[9]=-0.3' \
	    --observations -o build/demo/waves.csv
	build/epistep sample examples/waves.epi build/demo/waves.csv --forecast +28 --sum-over 7 \
	    --derive 'Rt=Rt()' --report build/demo/waves.html
	build/epistep scenarios age-structured --measure 'deaths=final(deaths)' --vary 'beta=uniform(0.03,0.04)' \
	    --samples 1000 --columns deaths,I --report build/demo/strategies.html
	@echo 'Two runs, a sweep of a million, chance outbreaks, a fit, a posterior and scenarios, with their figures and pages to share:'; ls build/demo/*

test: test-cpp
	EPISTEP_PROGRAM=$(CURDIR)/build/epistep build/tools/bin/pytest

test-cpp:
	@scripts/install-packages build python test
	@scripts/install-python-tools
	$(CONFIGURE) -B build -DEPISTEP_TESTS=ON -DEPISTEP_BENCHMARKS=OFF $(WITH_PYTHON)
	$(CMAKE) --build build
	$(CTEST) --test-dir build

r: r-module
	@scripts/install-r-package

r-module:
	@scripts/install-packages build r
	$(CONFIGURE) -B build -DEPISTEP_R=ON
	$(CMAKE) --build build --target epistep_r

test-r: r-module
	@scripts/install-packages r-test
	$(CMAKE) --build build --target epistep_cli
	scripts/check-r-package

# These start programs of their own, or are for the vectors of x86.
NOT_UNDER_QEMU = CommandLine|StrataAndSeries|Released|Example|InstructionSet
test-arm:
	@scripts/install-packages build arm
	@scripts/unpack-arm-packages
	$(CONFIGURE) -B build/arm/cmake --toolchain cmake/aarch64.cmake
	$(CMAKE) --build build/arm/cmake --target epistep_tests
	$(CTEST) --test-dir build/arm/cmake -E '$(NOT_UNDER_QEMU)'

wheel:
	@scripts/install-packages python
	@scripts/install-python-tools
	scripts/build-wheel $(CMAKE_FLAGS)

deb: all
	@scripts/install-packages deb
	cpack --config build/CPackConfig.cmake -B build/deb
	@mkdir -p dist && rm -f dist/*.deb && mv build/deb/*.deb dist && ls dist/*.deb

test-install: wheel deb
	build/tools/bin/pytest tests/install

# For one workload: make bench ONLY=B1
in_python = $(if $(filter $1,$(or $(ONLY),$1)),PYTHONPATH=build/python $3 build/tools/bin/python bench/$2)
bench:
	@scripts/install-packages build python bench
	@scripts/install-python-tools
	@scripts/install-python-tools bench-tools.txt
	$(CONFIGURE) -B build -DEPISTEP_TESTS=OFF -DEPISTEP_BENCHMARKS=ON $(WITH_PYTHON)
	$(CMAKE) --build build
	build/epistep_bench $(ONLY)
	$(call in_python,B2,sweep_peers.py build/error-against-cost.svg)
	$(call in_python,B5,whole_process.py build/epistep)
	$(call in_python,B7,python_call.py)
	$(call in_python,B8,scaling.py build/epistep)
	$(call in_python,B9,exact_sir.py)
	$(call in_python,B10,posteriors.py build,scripts/with-cmdstan)
	$(call in_python,B11,filters.py build/school_filter_loop)
	$(call in_python,B12,tables.py)

# All 2,000 random models with rules, of which `make test` takes the first few.
rules: test
	EPISTEP_RULE_MODELS=2000 build/epistep_tests --gtest_filter='RandomRules.*'

papers: all
	@scripts/install-packages papers
	/usr/bin/python3 -m papers --epistep build/epistep

# These repeat thousands of runs or take large models, which lasts minutes unoptimised. To run them
# too: make sanitize LONG_TESTS=none
LONG_TESTS = Coverage|RandomRules|StiffModelsThatDrain|ManyStrata|EachStratumCosts|NoRunContradicts|$\
    HundredsOfPieces|OutbreaksExactValues|ALongSpan|ALargeModel|AsTheManualSays|InTheManualRuns
sanitize: sanitized-build
	$(CTEST) --test-dir build/sanitize -E '$(LONG_TESTS)'

sanitized-build:
	@scripts/install-packages build test lint
	$(CONFIGURE) -B build/sanitize $(SANITIZED)
	$(CMAKE) --build build/sanitize

# Optimised, it is slower to build but tries many more inputs.
fuzz:
	@scripts/install-packages build test lint
	$(CONFIGURE) -B build/fuzzing $(SANITIZED) -DCMAKE_CXX_FLAGS=-O1
	$(CMAKE) --build build/fuzzing --target fuzz

races:
	@scripts/install-packages build test lint deb
	scripts/build-instrumented-tbb build/races/tbb
	$(CONFIGURE) -B build/races -DCMAKE_CXX_COMPILER=clang++-19 -DCMAKE_BUILD_TYPE=None \
	    -DEPISTEP_SANITIZE=thread
	$(CMAKE) --build build/races --target epistep_tests
	LD_LIBRARY_PATH=$(CURDIR)/build/races/tbb/lib $(CTEST) --test-dir build/races -R 'Threads|Sweep|ParticleFilter'

lint:
	@scripts/install-packages build python test bench lint r r-test
	@scripts/install-python-tools
	@clang-format-19 --dry-run --Werror $(SOURCES)
	build/tools/bin/ruff check
	build/tools/bin/ruff format --check
	scripts/lint-r-package
	$(CONFIGURE) -B build/lint -DCMAKE_CXX_COMPILER=clang++-19 -DEPISTEP_BENCHMARKS=ON \
	    -DEPISTEP_FUZZ=ON -DEPISTEP_R=ON $(WITH_PYTHON)
	$(CMAKE) --build build/lint --target python_keywords
	build/tools/bin/mypy
	run-clang-tidy-19 -p build/lint -quiet >build/lint/tidy.log 2>&1 || \
	    { grep -A4 -E 'error:|warning:' build/lint/tidy.log; exit 1; }

format:
	@scripts/install-packages lint
	@scripts/install-python-tools
	@clang-format-19 -i $(SOURCES)
	build/tools/bin/ruff format

clean:
	rm -rf build dist
