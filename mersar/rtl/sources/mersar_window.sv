// The window search about the last code. It tries ever larger blocks of codes, and halves the one that holds
// the sample. Each block is aligned to its own size, so the search needs no adder.
//
// The register holds the block's centre, whose lowest set bit is half the block's size. While the search
// leads, the threshold is the block's far end, and while it halves, the centre itself. So an answer that turns
// round leaves the register as it is, and costs it no clock edge.
module mersar_window #(
    parameter int BITS        = 12,
    parameter int WINDOW_BITS = 0,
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
  // The centre of a single code needs one more bit, for half an LSB.
  localparam bit HALF_LSB = WINDOW_BITS == 0;
  localparam int WIDTH = HALF_LSB ? BITS + 1 : BITS;
  localparam int LOW = HALF_LSB ? 1 : WINDOW_BITS;  // The bits of the centre that lie within the window.
  localparam logic [WIDTH-1:0] ONE = 1;
  localparam logic [WIDTH-1:0] MIDDLE = ONE << (WIDTH - 1);
  localparam logic [WIDTH-1:0] WINDOW = ONE << LOW;

  // A conversion starts in the window above its guess, and FIRST asks at that window's lower end.
  // The high bit says that the search leads in one direction.
  localparam logic [1:0] HALVING = 2'b00, FIRST = 2'b01, FALLING = 2'b10, RISING = 2'b11;

  logic [WIDTH-1:0] centre;
  logic [      1:0] phase;

  // Bit i says that all of bits[i-1:from] are set. Each is written in full, since a chain would be slower.
  function automatic logic [WIDTH-1:0] all_below(input logic [WIDTH-1:0] bits, input int from);
    for (int i = 0; i < WIDTH; i++) all_below[i] = &(bits | -(ONE << i) | (ONE << from) - ONE);
  endfunction

  // The bits above the window that a carry reaches, on the way from a centre to its block's upper end.
  function automatic logic [WIDTH-1:0] carries(input logic [WIDTH-1:0] at, input logic [1:0] in_phase);
    carries = in_phase == RISING ? all_below(at | ~(at << 1), LOW) & -WINDOW : '0;
  endfunction

  // The block with its centre at 0101_1100 has its lower end at 0101_1000, and its upper end at 0110_0000.
  function automatic logic [WIDTH-1:0] threshold_of(input logic [WIDTH-1:0] at, input logic [1:0] in_phase);
    logic [WIDTH-1:0] in_block, carried;
    in_block        = in_phase[1] ? all_below(~at, LOW - 1) & -WINDOW : '0;
    in_block[LOW-1] = in_phase != HALVING;
    carried         = carries(at, in_phase);
    threshold_of    = at & ~(in_block | carried) | carried & ~at & at << 1;
  endfunction

  wire [WIDTH-1:0] asked = threshold_of(centre, phase);
  assign threshold = asked[WIDTH-1-:BITS];

  // Unless the block stays, the next one lies beside the threshold, and has the size of its lowest set bit.
  wire [WIDTH-1:0] trial = asked & -asked;
  wire [WIDTH-1:0] kept = asked & ~all_below(~asked, 0);
  wire [WIDTH-1:0] stepped = (below ? kept : asked) | trial >> 1;
  wire stays = below ? phase == RISING : phase == FIRST || phase == FALLING;

  // The search stops leading when an answer turns round, or when the next block reaches a rail.
  wire at_bottom = kept >> LOW == 0;
  wire at_top = &(centre | carries(centre, phase) | WINDOW - ONE);
  wire falls = (phase == FIRST || phase == FALLING) && !at_bottom;
  wire rises = (phase == FIRST || phase == RISING) && !at_top;
  wire leads = below ? falls : rises;
  wire [1:0] next_phase = !leads ? HALVING : below ? FALLING : RISING;

  // A window of one code can end a conversion before any halving.
  if (HALF_LSB) begin : g_one_code
    assign known = phase == HALVING ? centre[1] : centre[0] && !leads && (stays || asked[1]);
  end else begin : g_more_codes
    assign known = asked[0];
  end

  // The next guess is at least one window, so that there are codes below it.
  logic [WIDTH-1:0] next_centre;
  logic moves;

  if (CUTS) begin : g_cuts
    wire [WIDTH-1:0] next_asked = threshold_of(stays ? centre : stepped, next_phase);
    wire [WIDTH-1:0] guess = next_asked & -WINDOW;

    assign code        = next_asked[WIDTH-1-:BITS];
    assign next_centre = done ? (guess == 0 ? WINDOW : guess) | WINDOW >> 1 : stepped;
    assign moves       = done || !stays;
  end else begin : g_no_cuts
    // With a window of two codes, the last threshold is already the next conversion's centre. It then moves
    // only if it is too low.
    localparam bit CARRIES_OVER = WINDOW_BITS == 1;

    wire too_low = at_bottom && (below || !HALF_LSB);
    wire [WIDTH-1:0] guess = stepped & -WINDOW | (too_low || CARRIES_OVER ? WINDOW : '0);

    assign code        = centre[WIDTH-1-:BITS] >> 1 << 1 | BITS'(threshold[0] != below);
    assign next_centre = threshold[0] ? guess | WINDOW >> 1 : stepped;
    assign moves       = !stays && !(CARRIES_OVER && known && !too_low);
  end

  // Each register is enabled only when it changes, so that a clock gate can save the other edges.
  // `ends` is `done`, but sooner where it need not wait for `valid`.
  wire ends = CUTS ? done : known;
  wire phase_changes = ends || phase == FIRST || (phase[1] && !leads);

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) centre <= MIDDLE | WINDOW >> 1;
    else if (valid && moves) centre <= next_centre;

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) phase <= FIRST;
    else if (valid && phase_changes) phase <= ends ? FIRST : phase == FIRST ? next_phase : HALVING;
endmodule
