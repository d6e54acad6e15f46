// The tracking and the LSB-first search. Both ask at a guess, move away from it until an answer turns
// round, and then halve.
//
// After an answer, one end of the interval is the threshold itself. So the interval is kept as a size alone,
// and a single adder takes the threshold to the next one.
module mersar_follower #(
    parameter int          BITS     = 12,
    parameter bit          TRACKING = 1,          // 0: LSB-first.
    parameter logic [71:0] PREDICT  = "previous"  // Or "linear", or "none".
) (
    input  logic            clk,
    input  logic            rst_n,
    input  logic            valid,
    input  logic            done,
    input  logic            first,
    input  logic            late,
    input  logic            must_halve,
    input  logic [BITS-1:0] too_long,
    input  logic            below,
    output logic [BITS-1:0] threshold,
    output logic [BITS-1:0] code,        // The next threshold, until it is `known`.
    output logic            known
);
  localparam logic [BITS-1:0] ONE = 1;
  localparam logic [BITS-1:0] MIDDLE = ONE << (BITS - 1);

  logic [BITS-1:0] planned;  // This clock's threshold. Between conversions, the guess.
  logic [BITS-1:0] span;  // While leading, the last move. While halving, the interval's size.
  logic leading, went_down;
  logic [BITS-1:0] next_guess;
  logic [BITS:0] move;  // The search's next move: always a power of two.

  assign threshold = first && must_halve ? MIDDLE : planned;

  // The codes that this answer leaves. Until an answer turns round, they reach to a rail.
  wire            open = first || (leading && below == went_down);
  wire [BITS-1:0] to_rail = below ? threshold : -threshold;
  wire [BITS-1:0] half = (span >> 1) + BITS'(span[0] && !below);
  wire [BITS-1:0] rest = open ? to_rail : leading ? span : half;

  // The move parts them into `move` codes and `beyond` + 1. It must stay inside, and both parts must fit.
  wire [BITS+1:0] beyond = {2'b0, to_rail} + ~{1'b0, move};
  wire            leads = open && !beyond[BITS+1] && ((beyond[BITS-1:0] | move[BITS:1]) & too_long) == 0;

  // The middle lies floor(rest / 2) above the threshold, or ceil(rest / 2) below it.
  wire [BITS-1:0] distance = leads ? move[BITS-1:0] : rest >> 1;
  wire            carry = below && (leads || !rest[0]);

  assign code  = threshold + (below ? ~distance : distance) + BITS'(carry);
  assign known = rest == ONE;

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      planned   <= MIDDLE;
      span      <= '0;
      leading   <= 1'b0;
      went_down <= 1'b0;
    end else if (valid) begin
      planned   <= done ? next_guess : code;
      span      <= leads ? move[BITS-1:0] : rest;
      leading   <= leads;
      went_down <= below;
    end

  // The guess is held to 1 .. 2^BITS - 1, so that there are codes on both sides of it.
  if (PREDICT == "linear") begin : g_linear
    logic [BITS-1:0] last_code;
    wire  [BITS+1:0] line = {1'b0, code, 1'b0} - {2'b0, last_code};

    assign next_guess = line[BITS+1] || line == 0 ? ONE : line[BITS] ? '1 : line[BITS-1:0];

    always_ff @(posedge clk or negedge rst_n)
      if (!rst_n) last_code <= MIDDLE;
      else if (done) last_code <= code;
  end else if (PREDICT == "previous") begin : g_previous
    assign next_guess = code | BITS'(code == 0);
  end else begin : g_none
    assign next_guess = MIDDLE;
  end

  if (TRACKING) begin : g_tracking
    logic [BITS-1:0] guess;
    logic [BITS+3:0] spread;  // The mean miss of late, in sixteenths of an LSB.
    logic [BITS-1:0] step;  // The largest power of two within the spread, and at least 1.

    wire  [BITS-1:0] spread_lsb = spread[BITS+3:4] | ONE;
    for (genvar i = 0; i < BITS; i++) begin : g_step
      assign step[i] = spread_lsb >> i == ONE;
    end

    // 1, 1, 1, 1, 2, 4, 8, ... steps.
    assign move = late ? {span, 1'b0} : {1'b0, step};

    // The spread goes a quarter of the way to the miss plus half an LSB.
    wire [  BITS:0] offset = {1'b0, code} - {1'b0, guess};
    wire [BITS-1:0] miss = offset[BITS] ? ~offset[BITS-1:0] : offset[BITS-1:0];
    wire [BITS+5:0] error = {2'b0, miss, 4'd8} - {2'b0, spread};
    wire            unused = &error[1:0];

    always_ff @(posedge clk or negedge rst_n)
      if (!rst_n) begin
        guess  <= MIDDLE;
        spread <= 4 << BITS;
      end else if (done) begin
        guess  <= next_guess;
        spread <= spread + error[BITS+5:2];
      end
  end else begin : g_lsb_first
    assign move = {1'b0, first ? ONE : threshold & -threshold};
    wire unused = late;
  end
endmodule
