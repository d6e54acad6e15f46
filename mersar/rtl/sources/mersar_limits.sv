// How long a search may lead, and when a hurrying conversion must end.
//
// A search may set its own threshold only if halving could still finish in time after it, whatever the
// answer. Each of the two parts must then pass `((codes - 1) & too_long) == 0`.
module mersar_limits #(
    parameter int BITS            = 12,
    parameter int MAX_COMPARISONS = 24,  // 0: no limit.
    parameter bit HURRY           = 0,
    parameter bit KEEPS_UP        = 0,   // A hurrying conversion can have time for a binary search.
    parameter bit STARTS_IN_TIME  = 0    // Every conversion has that time.
) (
    input  logic            clk,
    input  logic            rst_n,
    input  logic            valid,
    input  logic            done,
    input  logic [     4:0] clocks_left,  // This one included.
    output logic            first,        // This is a conversion's first comparison.
    output logic            late,         // This is its fifth, or a later one. It needs a limit.
    output logic            must_halve,   // With `first`: there is time for a binary search and no more.
    output logic [BITS-1:0] too_long,     // For the parts on both sides of the next threshold.
    output logic            at_limit,     // The limit allows no further comparison.
    output logic            spent         // The sample is due at the end of this clock.
);
  localparam bit LIMITED = MAX_COMPARISONS > 0;
  localparam int COUNT_BITS = MAX_COMPARISONS > 2 ? $clog2(MAX_COMPARISONS) : 1;

  logic [COUNT_BITS-1:0] count;  // Comparisons before this one. Without a limit it stops at 1.
  logic was_exact;

  wire signed [31:0] made = 32'(count) + 1;
  wire signed [31:0] left = 32'(clocks_left);

  // A conversion with time for a binary search gives way early and stays exact. Any other is cut.
  wire exact = HURRY && KEEPS_UP && (STARTS_IN_TIME || (first ? left >= BITS : was_exact));

  assign first      = count == 0;
  assign late       = made >= 5;
  assign must_halve = MAX_COMPARISONS == BITS || (exact && left == BITS);
  assign at_limit   = made == MAX_COMPARISONS && LIMITED;
  assign spent      = HURRY && left == 1;

  // A part of more than 2^i codes takes i + 1 halvings, after the comparison that makes it.
  for (genvar i = 0; i < BITS; i++) begin : g_too_long
    assign too_long[i] = (LIMITED && made > MAX_COMPARISONS - i - 2) || (exact && left <= i + 2);
  end

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      count     <= '0;
      was_exact <= 1'b0;
    end else if (valid) begin
      count     <= done ? '0 : LIMITED ? COUNT_BITS'(made) : 1;
      was_exact <= exact;
    end
endmodule
