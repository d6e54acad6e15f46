// The conventional search. Its only state is the threshold, whose lowest set bit is the bit on trial.
module mersar_binary #(
    parameter int BITS = 12
) (
    input  logic            clk,
    input  logic            rst_n,
    input  logic            valid,
    input  logic            done,
    input  logic            below,
    output logic [BITS-1:0] threshold,
    output logic [BITS-1:0] code,       // The next threshold, until it is `known`.
    output logic            known
);
  localparam logic [BITS-1:0] MIDDLE = 1 << (BITS - 1);

  wire [BITS-1:0] trial = threshold & -threshold;

  assign code  = (below ? threshold & ~trial : threshold) | trial >> 1;
  assign known = threshold[0];

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) threshold <= MIDDLE;
    else if (valid) threshold <= done ? MIDDLE : code;
endmodule
