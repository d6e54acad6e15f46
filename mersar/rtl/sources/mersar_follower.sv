// The tracking search, the LSB-first search, and a window search that may have to stop leading early. Each
// asks at a guess, moves away from it until an answer turns round, and then halves.
//
// After an answer, one end of the interval is the threshold itself. So the interval is kept as a size alone,
// and a single adder takes the threshold to the next one.
module mersar_follower #(
    parameter int          BITS        = 12,
    parameter bit          TRACKING    = 1,           // 0: LSB-first, or the window.
    parameter logic [71:0] PREDICT     = "previous",  // Or "linear", or "none".
    parameter bit          WINDOW      = 0,
    parameter int          WINDOW_BITS = 0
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
  localparam logic [BITS-1:0] GRID = WINDOW ? ONE << WINDOW_BITS : ONE;  // The guess is a multiple of this.

  logic [BITS-1:0] planned;  // This clock's threshold, unless it is the first. Then it is the last code.
  logic [BITS-1:0] span;  // While leading, the last move. While halving, the interval's size.
  logic leading, went_down;
  logic [BITS-1:0] guess;
  logic [BITS:0] move;  // The search's next move: always a power of two.

  assign threshold = !first ? planned : must_halve ? MIDDLE : guess;

  // The codes that this answer leaves. Until an answer turns round, they reach to a rail.
  // `lead` rests at 0 while halving, to keep the logic behind it quiet.
  wire [BITS-1:0] lead = first || leading ? threshold : '0;
  wire            open = first || (leading && below == went_down);
  wire [BITS-1:0] to_rail = below ? lead : -lead;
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
      planned   <= code;
      span      <= leads ? move[BITS-1:0] : rest;
      leading   <= leads;
      went_down <= below;
    end

  // What changes only once a conversion is worked out from registers that do too. That keeps it off the
  // path from the comparator, and saves its energy in every other clock.
  logic [BITS-1:0] last_code, code_before;

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      last_code   <= MIDDLE;
      code_before <= MIDDLE;
    end else if (done) begin
      last_code   <= code;
      code_before <= last_code;
    end

  // The guess is held to 1 .. 2^BITS - 1, so that there are codes on both sides of it.
  if (PREDICT == "linear") begin : g_linear
    wire [BITS+1:0] line = {1'b0, last_code, 1'b0} - {2'b0, code_before};
    assign guess = line[BITS+1] || line == 0 ? ONE : line[BITS] ? '1 : line[BITS-1:0];
  end else begin : g_level
    // Only tracking needs the last code after the first clock, and so a register for it.
    wire [BITS-1:0] level = PREDICT == "none" ? MIDDLE : TRACKING ? last_code : planned;
    wire [BITS-1:0] on_grid = level & -GRID;
    assign guess = on_grid | GRID & {BITS{on_grid == 0}};
    wire unused = &code_before;
  end

  if (TRACKING) begin : g_tracking
    // The spread is the mean miss of late, in sixteenths of an LSB. Each code takes it a quarter of the way
    // to its own miss plus half an LSB. The registers' reset values give it its start, 4 * 2^BITS.
    logic [BITS-1:0] last_guess;
    logic [BITS+3:0] last_spread;

    wire  [  BITS:0] offset = {1'b0, last_code} - {1'b0, last_guess};
    wire  [BITS-1:0] miss = offset[BITS] ? ~offset[BITS-1:0] : offset[BITS-1:0];
    wire  [BITS+5:0] error = {2'b0, miss, 4'd8} - {2'b0, last_spread};
    wire  [BITS+3:0] spread = last_spread + error[BITS+5:2];
    wire             unused = &error[1:0];

    always_ff @(posedge clk or negedge rst_n)
      if (!rst_n) begin
        last_guess  <= MIDDLE;
        last_spread <= (BITS + 4)'(((16 << BITS) - 6) / 3);
      end else if (done) begin
        last_guess  <= guess;
        last_spread <= spread;
      end

    // The step is the largest power of two within the spread, and at least 1.
    logic [BITS-1:0] step;
    for (genvar i = 0; i < BITS; i++) begin : g_step
      assign step[i] = (spread[BITS+3:4] | ONE) >> i == ONE;
    end

    // 1, 1, 1, 1, 2, 4, 8, ... steps.
    assign move = late && leading ? {span, 1'b0} : {1'b0, step};
  end else if (WINDOW) begin : g_window
    assign move = {1'b0, first && !(below && PREDICT == "previous") ? GRID : lead & -lead};
    wire unused = late;
  end else begin : g_lsb_first
    assign move = {1'b0, first ? ONE : lead & -lead};
    wire unused = late;
  end
endmodule
