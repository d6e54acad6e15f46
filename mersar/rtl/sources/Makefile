# make                       holds the controller in rtl/ to the model, and fails on a mismatch
# make CONTROLLER=mine.sv    does the same for yours. It may list several files, the top module's first
# make lint                  runs Verilator's lint on the controller
# make clean

CONTROLLER ?= rtl/mersar_controller.sv

# A file is looked for here, and then where `make -C` was typed. A module that is missing comes from rtl/.
FILES := $(foreach file,$(CONTROLLER),$(firstword $(wildcard $(file) $(PWD)/$(file)) $(file)))
MODULES := $(shell sed -n 's/^[[:space:]]*module[[:space:]]\{1,\}\([A-Za-z0-9_]*\).*/\1/p' $(FILES) /dev/null)
MODULE ?= $(firstword $(filter mersar_controller $(basename $(notdir $(firstword $(FILES)))),$(MODULES)) $(MODULES))

.PHONY: check lint clean

# After a mismatch the bench runs again, to trace the hundred clocks that lead up to it.
check: clean
	@test -n "$(MODULE)" || { echo "CONTROLLER=$(CONTROLLER) holds no module." >&2; exit 1; }
	@mkdir -p build
	iverilog -g2012 -o build/bench -s mersar_bench -DCONTROLLER_MODULE=$(MODULE) -y rtl -Y .sv mersar_bench.sv $(FILES)
	@vvp -n build/bench | tee build/log
	@clock=$$(sed -n 's/^MISMATCH at clock \([0-9]*\).*/\1/p' build/log); \
	if [ -n "$$clock" ]; then \
	  vvp -n build/bench +trace_from=$$((clock > 100 ? clock - 100 : 0)) > /dev/null; \
	  echo "Waveform: gtkwave $(CURDIR)/mismatch.vcd"; \
	fi
	@grep -q '^PASS: .* match the model' build/log

lint:
	verilator --lint-only -Wall --top-module $(MODULE) -y rtl $(FILES)

clean:
	@rm -f build/bench build/log mismatch.vcd
	@rmdir build 2> /dev/null || true
