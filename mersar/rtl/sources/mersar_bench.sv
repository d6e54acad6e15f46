// Holds a controller to mersar's transaction-level model, clock for clock.
//
// The bench plays the buffer, the comparator and the tree memory. vectors.txt has a line for each of the
// model's comparisons, and every clock that is not listed there is idle. An input that has no meaning in a
// clock is X.
`timescale 1ns / 1ps

`ifndef CONTROLLER_MODULE
`define CONTROLLER_MODULE mersar_controller
`endif

module mersar_bench;
  parameter int BITS = 12;
  parameter int NODES = 0;
  parameter int ADDRESS_BITS = 1;
  parameter int NODE_BITS = 1;
  parameter int COMPARISONS = 0;  // The lines of vectors.txt, so that a file cut short cannot pass.
  parameter int HALF_PERIOD_NS = 50;

  logic clk = 1'b0, rst_n = 1'b1, valid = 1'b0, below;
  logic [4:0] budget;
  wire done, cut, read;
  wire [BITS-1:0] threshold, code;
  wire [ADDRESS_BITS-1:0] address;

  logic [NODE_BITS-1:0] memory[0:(NODES > 0 ? NODES - 1 : 0)];
  wire [NODE_BITS-1:0] root = memory[0];
  wire [NODE_BITS-1:0] node = read ? memory[address] : 'x;

  `CONTROLLER_MODULE controller (
      .clk, .rst_n, .valid, .budget, .done, .threshold, .below, .code, .cut, .root, .read, .address, .node
  );

  // A line of vectors.txt
  longint line_clock, sample;
  int line_tree, line_budget, line_threshold, line_below, line_done, line_code, line_cut;

  // The model's outputs in this clock. One that has no meaning in it is Z, and is not checked.
  logic [BITS-1:0] model_threshold, model_code;
  logic model_done, model_cut, mismatch = 1'b0;

  longint clock = 0, trace_from = -1;
  int vectors, loads, tree = 0, conversions = 0;
  logic [8*200-1:0] heading;

  task automatic check(input string what, input logic [BITS-1:0] got, expected);
    if (got !== expected) begin
      mismatch = 1'b1;
      $display("MISMATCH at clock %0d, %0s sample %0d: %0s is %0d, but the model's is %0d", clock,
               valid ? "in" : "before", sample, what, got, expected);
      #HALF_PERIOD_NS $fatal(1);
    end
  endtask

  // Inputs change just after a rising edge, the comparator answers at the falling one, and outputs are
  // checked just before the next rising one.
  task automatic run_clock(input logic converts);
    if (clock == trace_from) begin
      $dumpfile("mismatch.vcd");
      $dumpvars(0, mersar_bench);
    end
    valid           = converts;
    budget          = converts ? line_budget[4:0] : 'x;
    model_threshold = converts ? line_threshold[BITS-1:0] : 'z;
    model_done      = converts && line_done;
    model_code      = model_done ? line_code[BITS-1:0] : 'z;
    model_cut       = model_done ? line_cut[0] : 'z;
    #(HALF_PERIOD_NS - 1) clk = 1'b0;
    if (converts) check("threshold", threshold, model_threshold);
    below = converts ? line_below[0] : 'x;
    #HALF_PERIOD_NS check("done", done, model_done);
    if (converts) check("threshold", threshold, model_threshold);
    if (model_done) begin
      check("code", code, model_code);
      check("cut", cut, model_cut);
      conversions++;
    end
    clk = 1'b1;
    #1 clock++;
  endtask

  // The DSP's writes go to the spare bank, or stall the converter. Either way the tree changes at once.
  task automatic load_tree;
    logic [NODE_BITS-1:0] word;
    for (int i = 0; i < NODES; i++) begin
      if ($fscanf(loads, "%h", word) != 1) $fatal(1, "loads.hex ends within tree %0d", tree + 1);
      memory[i] = word;
    end
    tree++;
  endtask

  initial begin
    if (!$value$plusargs("trace_from=%d", trace_from)) trace_from = -1;
    vectors = $fopen("vectors.txt", "r");
    if (vectors == 0 || $fgets(heading, vectors) == 0) $fatal(1, "cannot read vectors.txt");
    if (NODES > 0) $readmemh("nodes.hex", memory);
    loads = $fopen("loads.hex", "r");

    // Reset spans a rising edge, so that a synchronous one works too.
    #1 rst_n = 1'b0;
    #HALF_PERIOD_NS clk = 1'b1;
    #1 rst_n = 1'b1;

    for (int line = 2; line < COMPARISONS + 2; line++) begin
      if ($fscanf(vectors, "%d %d %d %d %d %d %d %d %d", line_clock, sample, line_tree, line_budget,
                  line_threshold, line_below, line_done, line_code, line_cut) != 9)
        $fatal(1, "cannot read line %0d of vectors.txt", line);
      while (clock < line_clock) run_clock(1'b0);
      while (tree < line_tree) load_tree();
      run_clock(1'b1);
    end
    $display("PASS: %0d conversions and %0d comparisons in %0d clocks match the model", conversions,
             COMPARISONS, clock);
    $finish;
  end
endmodule
