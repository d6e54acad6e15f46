// The window search. It tries ever larger aligned blocks of codes, and halves the one that holds the sample.
// Such blocks need no adder. A search that must give way to a limit leaves them: see mersar_follower.
module mersar_window #(
    parameter int          BITS        = 12,
    parameter int          WINDOW_BITS = 0,
    parameter logic [71:0] PREDICT     = "previous",  // Or "none".
    parameter bit          CUTS        = 0            // `done` may come before the code is `known`.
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
  localparam logic [BITS-1:0] ONE = 1;
  localparam logic [BITS-1:0] MIDDLE = ONE << (BITS - 1);
  localparam logic [BITS-1:0] WINDOW = ONE << WINDOW_BITS;

  if (PREDICT == "previous") begin : g_about_last_code
    // The register holds the centre of a block, so its lowest set bit gives the block's size. A block of
    // one code needs a bit for half a code.
    localparam int HALF_BITS = WINDOW_BITS == 0 ? 1 : 0;
    localparam int WIDTH = BITS + HALF_BITS;
    localparam int LOW = WINDOW_BITS + HALF_BITS;
    localparam logic [WIDTH-1:0] STEP = WIDTH'(1) << LOW;

    logic [WIDTH-1:0] centre;
    logic leading, rising;
    wire first = !leading && rising;
    wire halving = !leading && !rising;

    // {carry, threshold}
    function automatic logic [2*WIDTH-1:0] ask(input logic [WIDTH-1:0] at, input logic leads, input logic rises);
      logic under, carry;
      ask = {{WIDTH{1'b1}}, at};
      ask[LOW-1] = at[LOW-1] && !leads && !rises;
      under = leads && !at[LOW-1];
      carry = leads && rises;
      for (int i = LOW; i < WIDTH; i++) begin
        ask[i] = !under && at[i] != carry;
        ask[WIDTH+i] = carry;
        carry = carry && (under || at[i]);
        under = under && !at[i];
      end
    endfunction

    wire [WIDTH-1:0] asked, carries;
    assign {carries, asked} = ask(centre, leading, rising);
    assign threshold = asked[WIDTH-1-:BITS];

    wire [WIDTH-1:0] trial = asked & -asked;
    wire [WIDTH-1:0] kept = asked & ~trial;
    wire [WIDTH-1:0] stepped = (below ? kept : asked) | trial >> 1;
    wire at_bottom = kept[WIDTH-1:LOW] == 0;
    wire at_top = &(centre | carries);

    wire turns = leading && below == rising;
    wire stays = turns || (first && !below);
    wire leads = !halving && !turns && !(below ? at_bottom : at_top);
    wire [WIDTH-1:0] next = stays ? centre : stepped;

    logic [WIDTH-1:0] loaded;
    logic loads;
    assign known = HALF_BITS == 1 ? !leads && next[0] : asked[0];
    if (CUTS) begin : g_cuts
      wire [2*WIDTH-1:0] next_asked = ask(next, leads, leads && !below);
      wire [WIDTH-1:0] guess = next_asked[WIDTH-1:0] & -STEP;
      wire unused = &next_asked[2*WIDTH-1:WIDTH];
      assign code = next_asked[WIDTH-1-:BITS];
      assign loads = done || !stays;
      assign loaded = done ? guess | (guess == 0 ? STEP : '0) | STEP >> 1 : stepped;
    end else begin : g_exact
      wire unused = &next;
      wire is_lowest = at_bottom && (below || HALF_BITS == 0);
      assign code = centre[WIDTH-1-:BITS] & ~ONE | (threshold[0] != below ? ONE : '0);
      assign loads = !stays && !(WINDOW_BITS == 1 && known && !at_bottom);
      assign loaded = known ? stepped & -STEP | (is_lowest ? STEP : '0) | STEP >> 1 : stepped;
    end

    always_ff @(posedge clk or negedge rst_n)
      if (!rst_n) centre <= WIDTH'(1) << (WIDTH - 1) | STEP >> 1;
      else if (valid && loads) centre <= loaded;

    always_ff @(posedge clk or negedge rst_n)
      if (!rst_n) begin
        leading <= 1'b0;
        rising  <= 1'b1;
      end else if (valid) begin
        leading <= leads && !(CUTS && done);
        rising  <= done || (leads && !below);
      end
  end else if (WINDOW_BITS >= BITS - 2) begin : g_binary
    mersar_binary #(.BITS(BITS)) search (.*);
  end else begin : g_about_mid_scale
    localparam logic [BITS-1:0] LADDER = MIDDLE - WINDOW;

    logic leading;
    wire [BITS-1:0] trial = threshold & -threshold;
    wire first = trial[BITS-1];
    wire rising = threshold[BITS-1];
    wire goes_on = leading && below != rising;
    wire climbs = goes_on && !trial[BITS-2];
    wire turns_wide = leading && below == rising && !trial[WINDOW_BITS];
    wire [BITS-1:0] rung = trial & LADDER;

    assign code = first ? (below ? LADDER : MIDDLE | WINDOW)
        : climbs ? threshold & MIDDLE | threshold << 1 & LADDER
        : (below ? threshold & ~trial : threshold) | (turns_wide && !below ? trial & ~LADDER : trial) >> 1 | (turns_wide ? rung >> 2 : '0);
    assign known = (threshold[0] && !climbs) || (turns_wide && rung[1]);

    always_ff @(posedge clk or negedge rst_n)
      if (!rst_n) begin
        threshold <= MIDDLE;
        leading   <= 1'b0;
      end else if (valid) begin
        threshold <= done ? MIDDLE : code;
        leading   <= !done && (first || climbs);
      end
  end
endmodule
