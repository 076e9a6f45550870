# Every target first installs what it lacks. `make help` lists them.
BUILD := build
VENV := $(BUILD)/venv
CMAKE_ARGS ?=
MACHINES := all
KIT_GPUS ?= 80,90
BENCH_ARGS ?=
FRESH ?= 'make demo' 'make test' 'make test-packaging'
PTX_ARGS ?=
PTX_NVCC ?=
# The commit of 0.3.0.
RELEASE ?= a1003c2
FUZZERS ?= csv formula scenario
FUZZ_SECONDS ?= 600
PYTEST := $(VENV)/bin/python -m pytest
PIP_INSTALL := $(VENV)/bin/pip install --quiet --disable-pip-version-check --no-compile --requirement
AS_ROOT := $(if $(filter 0,$(shell id -u)),,sudo)
PINNED := --constraint scripts/requirements.txt
WITH_PYTHON := -DDRMPC_PYTHON=ON -DPython_EXECUTABLE=$(abspath $(VENV))/bin/python

# $(call build,folder,options,targets)
build = cmake -S . -B $(1) -G Ninja --log-level=NOTICE -DDRMPC_GPUS=$(MACHINES) -DDRMPC_SIMD=$(MACHINES) $(2) $(CMAKE_ARGS) \
  && cmake --build $(1) --target $(3)

.PHONY: all python demo docs wheel kit test test-kit test-packaging test-fresh emulated ptx mutants sanitize fuzz stress
.PHONY: test-namespaces test-slurm test-arm64
.PHONY: bench bench-engine bench-ratios bench-release bench-latency bench-fleets bench-gpu-host bench-peers bench-rare scale gallery lint format clean help
.NOTPARALLEL:

all:  ## Build the program, at build/drmpc, and the C++ library
	@scripts/install-packages build
	@$(call build,$(BUILD),,drmpc drmpc_library)

python: $(VENV)/ready  ## Build the program and the Python package, for build/venv/bin/python
	@scripts/install-packages build
	@$(call build,$(BUILD),$(WITH_PYTHON),drmpc drmpc_library drmpc_engine)

demo: MACHINES := present
demo: $(VENV)/bare  ## Run the two-robot study, and write its report
	@scripts/install-packages build
	@$(VENV)/bin/python -c 'import tomllib as t; print(*t.load(open("pyproject.toml", "rb"))["project"]["dependencies"], sep="\n")' \
	  | $(PIP_INSTALL) /dev/stdin $(PINNED) & \
	  $(call build,$(BUILD),$(WITH_PYTHON),drmpc drmpc_engine) && wait $$!
	$(BUILD)/drmpc run data/two_robots.toml -o $(BUILD)/two_robots.h5 --force
	@echo; echo "The report:"
	@$(BUILD)/drmpc report $(BUILD)/two_robots.h5 -o $(BUILD)/two_robots.html --force

docs: all $(VENV)/ready  ## Write docs/reference from the source, and build the manual in build/manual
	$(VENV)/bin/python scripts/reference.py $(BUILD)/drmpc docs/reference
	$(VENV)/bin/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs \
	  --doctree-dir $(BUILD)/doctrees . $(BUILD)/manual
	@echo "The manual: $(BUILD)/manual/index.html"

wheel: $(VENV)/ready $(BUILD)/wheel/hdf5/COPYING  ## Build a wheel with its libraries bundled, in build/dist
	$(VENV)/bin/python scripts/make_wheel.py $(BUILD)

kit:  ## Build build/drmpc-kit.tar.gz, which runs where nothing can be installed
	@scripts/install-packages build kit
	@$(call build,$(BUILD)/kit,-DDRMPC_KIT=ON -DDRMPC_MPI=OFF -DDRMPC_GPUS=$(KIT_GPUS),drmpc)
	@PATH=/usr/bin:$$PATH python3 -B scripts/make_kit.py $(BUILD)

test: $(VENV)/ready  ## Build and run the tests
	@scripts/install-packages build test
	@$(call build,$(BUILD),-DDRMPC_TESTS=ON -DDRMPC_BENCH=ON $(WITH_PYTHON),all)
	ctest --test-dir $(BUILD) --output-on-failure --parallel $$(nproc)
	$(PYTEST) --program=$(BUILD)/drmpc

test-packaging: wheel  ## Install the wheel, and the last commit, into clean environments and use them
	$(PYTEST) -m packaging

test-kit: kit $(VENV)/ready  ## Run the two-robot study from the kit, in a minimal Debian 12
	@scripts/install-packages fresh
	$(AS_ROOT) $(PYTEST) --program=$(BUILD)/kit/drmpc -n0 -m platform tests/platforms/test_kit.py

test-fresh:  ## Run the demo, pip and the tests on the last commit, in a minimal Debian 12
	@scripts/install-packages fresh
	scripts/in-minimal-root $(FRESH)

test-namespaces: $(VENV)/ready  ## Run MPI across two network namespaces with separate folders
	@scripts/install-packages build test cluster
	@$(call build,$(BUILD),,drmpc)
	$(AS_ROOT) $(PYTEST) --program=$(BUILD)/drmpc -n0 -m platform tests/platforms/test_namespaces.py

test-slurm: $(VENV)/ready  ## Run the manual's Slurm scripts on a one-node cluster, and pre-empt them
	@scripts/install-packages build test cluster
	@$(call build,$(BUILD),,drmpc)
	$(AS_ROOT) $(PYTEST) --program=$(BUILD)/drmpc -n0 -m platform tests/platforms/test_slurm.py

test-arm64: all $(VENV)/ready $(BUILD)/arm64/root/ready  ## Build for ARM64, and test that under qemu
	@$(call build,$(BUILD)/arm64,--toolchain cmake/arm64.cmake -DCMAKE_SYSROOT=$(abspath $(BUILD))/arm64/root \
	  -DDRMPC_CUDA=OFF -DDRMPC_MPI=OFF -DDRMPC_TESTS=ON,all)
	ctest --test-dir $(BUILD)/arm64 --output-on-failure --parallel $$(nproc)
	$(PYTEST) --program=$(BUILD)/drmpc -m platform tests/platforms/test_arm64.py

ptx:  ## Run every example through the GPU's PTX, compare with the CPU, and count; or give PTX_ARGS
	@scripts/install-packages build test
	@$(call build,$(BUILD),-DDRMPC_TESTS=ON -DDRMPC_PTX_NVCC=$(PTX_NVCC),drmpc_ptx)
	$(BUILD)/drmpc_ptx $(PTX_ARGS)

emulated:  ## Build the program with an emulated GPU, at build/emulated/drmpc
	@scripts/install-packages build test
	@$(call build,$(BUILD),-DDRMPC_TESTS=ON,drmpc_emulated)

mutants: $(VENV)/ready  ## Show that the CUDA tests catch faults put into the real code
	@scripts/install-packages build test sanitize
	@$(call build,$(BUILD),-DDRMPC_TESTS=ON,drmpc_cuda_tests)
	@$(call build,$(BUILD)/asan,--preset asan,drmpc_cuda_tests)
	$(VENV)/bin/python scripts/mutants.py $(BUILD)

sanitize: $(VENV)/ready  ## Run the tests under AddressSanitizer and UndefinedBehaviorSanitizer
	@scripts/install-packages build test sanitize
	@$(call build,$(BUILD)/asan,--preset asan,all)
	ctest --test-dir $(BUILD)/asan --output-on-failure --parallel $$(nproc)
	$(PYTEST) --program=$(BUILD)/asan/drmpc -m "not release_only and not long" tests/program

fuzz:  ## Fuzz each of FUZZERS for FUZZ_SECONDS
	@scripts/install-packages build test sanitize
	@$(call build,$(BUILD)/fuzz,--preset fuzz,$(addprefix fuzz_,$(FUZZERS)))
	@mkdir -p $(addprefix $(BUILD)/fuzz/corpus/,scenario $(FUZZERS))
	@cp data/*.toml bench/*.toml $(BUILD)/fuzz/corpus/scenario
	cd $(BUILD)/fuzz && for name in $(FUZZERS); do \
	  ./fuzz_$$name -max_total_time=$(FUZZ_SECONDS) -timeout=120 -dict=$(CURDIR)/tests/fuzz/$$name.dict corpus/$$name || exit; \
	done

stress: $(VENV)/ready  ## Run the long tests: kills, damaged files, full-size studies, rare events, and 2,000 generated scenarios
	@scripts/install-packages build test
	@$(call build,$(BUILD),-DDRMPC_TESTS=ON -DDRMPC_BENCH=ON $(WITH_PYTHON),all)
	$(PYTEST) --program=$(BUILD)/drmpc -m long

bench: bench-engine bench-ratios bench-latency bench-fleets bench-peers  ## Run the five benchmarks below

bench-engine:  ## Time kernels and studies on each back end; BENCH_ARGS go to Google Benchmark
	@scripts/install-packages build bench
	@$(call build,$(BUILD),-DDRMPC_BENCH=ON,drmpc_bench)
	$(BUILD)/drmpc_bench $(BENCH_ARGS)

bench-ratios: all $(VENV)/ready  ## Time the two-robot study beside variants of it
	$(VENV)/bin/python bench/ratios.py $(BUILD)/drmpc

bench-release: all $(VENV)/ready  ## Time whole studies beside an earlier commit, given as RELEASE
	@scripts/install-packages bench
	mkdir -p $(BUILD)/$(RELEASE) && git archive $(RELEASE) | tar -x -C $(BUILD)/$(RELEASE)
	@cd $(BUILD)/$(RELEASE) && $(call build,build,-DDRMPC_CUDA=OFF -DDRMPC_SIMD=present,drmpc)
	$(VENV)/bin/python bench/releases.py $(BUILD)/drmpc $(BUILD)/$(RELEASE)/build/drmpc

bench-latency: $(VENV)/ready  ## Time the Controller's plans, from C++ and from Python
	@scripts/install-packages build bench
	@$(call build,$(BUILD),-DDRMPC_BENCH=ON $(WITH_PYTHON),drmpc_latency drmpc_engine)
	$(VENV)/bin/python bench/latency.py $(BUILD)/drmpc_latency

bench-fleets: all $(VENV)/ready  ## Time fleets of 8, 64 and 256 agents
	@scripts/install-packages bench
	$(VENV)/bin/python bench/fleets.py $(BUILD)/drmpc

bench-gpu-host: emulated $(VENV)/ready  ## Measure the host's work for a stand-in H100 that computes nothing
	$(VENV)/bin/python bench/gpu_host.py $(BUILD)/emulated/drmpc

bench-peers: python $(VENV)/peers  ## Compare plans and times with CasADi, JAX and SCIP
	$(VENV)/bin/python bench/peers

bench-rare: python $(VENV)/peers  ## Compare the runs for a rare event with OpenTURNS's subset sampling
	$(VENV)/bin/python bench/peers/rare_events.py

scale: all $(VENV)/ready  ## Measure time and memory up to a million sequences
	@scripts/install-packages bench
	$(VENV)/bin/python bench/scale.py $(BUILD)/drmpc

gallery: python  ## Draw the pictures of the docs
	$(VENV)/bin/python scripts/gallery.py
	$(VENV)/bin/python examples/reacher.py docs/pictures/reacher.png

lint: $(VENV)/ready  ## Check the format and run the linters
	@scripts/install-packages build test lint
	@$(call build,$(BUILD),-DDRMPC_TESTS=ON -DDRMPC_BENCH=ON $(WITH_PYTHON),drmpc_version)
	scripts/lint $(BUILD)

format: $(VENV)/ready  ## Format the C++ and Python code
	@scripts/install-packages lint
	scripts/lint --format $(BUILD)

clean:  ## Remove everything that was built
	rm -rf $(BUILD)

help:
	@sed -n 's/^\([a-z0-9-]*\):.*## /\1\t/p' Makefile | expand -t 18

# All that the build needs. The demo installs what the report needs while it compiles.
$(VENV)/bare: scripts/requirements.txt
	@scripts/install-packages python
	@PATH=/usr/bin:$$PATH python3 -m venv $(VENV)
	@echo nanobind | $(PIP_INSTALL) /dev/stdin $(PINNED)
	@for site in $(VENV)/lib/python3*/site-packages; do echo ../../../../python > $$site/drmpc.pth; done
	@touch $@

$(VENV)/ready: $(VENV)/bare
	@echo "Installing the Python packages of scripts/requirements.txt into $(VENV)"
	@$(PIP_INSTALL) scripts/requirements.txt
	@touch $@

$(BUILD)/wheel/hdf5/COPYING: scripts/build-hdf5
	@scripts/install-packages build wheel
	@scripts/build-hdf5 $(@D)

$(BUILD)/arm64/root/ready: scripts/packages.txt
	@scripts/install-packages test arm64
	@scripts/arm64-root $(@D)

$(VENV)/peers: bench/peers/requirements.txt $(VENV)/ready
	@echo "Installing the Python packages of $< into $(VENV)"
	@$(PIP_INSTALL) $<
	@touch $@
