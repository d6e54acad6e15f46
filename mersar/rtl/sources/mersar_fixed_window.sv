// The window search about mid-scale. The register is the threshold, whose lowest set bit is the bit on trial.
//
// While the search leads, the threshold lies 1, 2, 4, ... windows from mid-scale, up to a quarter of the range.
// At 8 bits, with a window of 8 codes:
//
//   rising   1000_1000  1001_0000  1010_0000  1100_0000
//   falling  0111_1000  0111_0000  0110_0000  0100_0000
//
// WINDOW_BITS must be less than BITS - 2. The widest window is the binary search.
module mersar_fixed_window #(
    parameter int BITS        = 12,
    parameter int WINDOW_BITS = 6,
    parameter bit CUTS        = 0    // `done` may come before the code is `known`.
) (
    input  logic            clk,
    input  logic            rst_n,
    input  logic            valid,
    input  logic            done,
    input  logic            below,
    output logic [BITS-1:0] threshold,
    output logic [BITS-1:0] code,       // If CUTS, the next threshold until it is `known`.
    output logic            known
);
  localparam logic [BITS-1:0] MIDDLE = 1 << (BITS - 1);
  localparam logic [BITS-1:0] QUARTER = MIDDLE >> 1;
  localparam logic [BITS-1:0] WINDOW = 1 << WINDOW_BITS;
  localparam logic [BITS-1:0] DISTANCES = MIDDLE - WINDOW;  // The bits from WINDOW to QUARTER.

  logic leading;  // From the second comparison, until the search halves.

  wire [BITS-1:0] trial = threshold & -threshold;
  wire first = trial[BITS-1];
  wire rising = threshold[BITS-1];
  wire goes_on = leading && below != rising;
  wire turns = leading && below == rising;

  // Two kinds of step differ from a binary search's. Each of these is the trial bit in its kind, and else 0.
  //   doubles  The answer goes on, so the distance from mid-scale doubles.
  //   returns  It turns round, so the next threshold lies halfway back to the last: a quarter of the trial bit.
  wire [BITS-1:0] doubles = goes_on ? trial & DISTANCES & ~QUARTER : '0;
  wire [BITS-1:0] returns = turns ? trial & DISTANCES & ~WINDOW : '0;

  wire [BITS-1:0] cleared = (below ? trial : '0) | doubles;
  wire [BITS-1:0] halved = trial & ~doubles & ~(below ? '0 : returns);
  wire [BITS-1:0] stepped = threshold & ~cleared | halved >> 1 | returns >> 2 | (rising ? doubles << 1 : '0);
  wire [BITS-1:0] next = !first ? stepped : below ? MIDDLE - WINDOW : MIDDLE + WINDOW;

  assign known = (trial[0] && !doubles[0]) || returns[1];
  assign code  = CUTS || WINDOW_BITS == 0 ? next : {threshold[BITS-1:1], !below};

  // This is `done`, but sooner where it need not wait for `valid`.
  wire ends = CUTS ? done : known;

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      threshold <= MIDDLE;
      leading   <= 1'b0;
    end else if (valid) begin
      threshold <= ends ? MIDDLE : next;
      leading   <= !ends && (first || (goes_on && !trial[BITS-2]));
    end
endmodule
