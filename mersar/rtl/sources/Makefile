# make                       holds the controller in rtl/ to the model, and fails on a mismatch
# make CONTROLLER=mine.sv    does the same for yours. It may list several files, with packages first
#      MODULE=name           names the top module, if the bench picks another
#      FLAGS="-DX -I/path"   goes to iverilog, and to Verilator
# make lint                  runs Verilator's lint on the controller
# make clean

TYPED_IN := $(PWD)
export CONTROLLER MODULE FLAGS TYPED_IN

.PHONY: check lint clean

check: clean
	@sh bench.sh check

lint:
	@sh bench.sh lint

clean:
	@rm -f build/bench build/files build/log mismatch.vcd mismatch.gtkw
	@rmdir build 2> /dev/null || true
