// The controller of a SAR ADC: one comparison a clock, and no idle clock between conversions.
//
// In each clock in which `valid` is high, the DAC takes `threshold` and the comparator answers on `below`.
// `done`, `code` and `cut` follow from that answer within the clock, to be taken at its closing edge.
// The next conversion may begin in the very next clock.
module mersar_controller #(
    parameter int BITS = 12,
    // "binary", "tree", "tracking", "lsb-first" or "window".
    parameter logic [71:0] SEARCH = "binary",
    // Where a search starts from: "none", "previous" or, for tracking and LSB-first, "linear".
    parameter logic [71:0] PREDICT = "none",
    // The words of the tree memory. Fewer than a full tree's make it a compact tree.
    parameter int NODES = 0,
    // The most comparisons in a conversion. 0 builds no limit, for a search that keeps it by itself.
    parameter int MAX_COMPARISONS = 0,
    // 1: each conversion ends in time for the sample that needs its cell. Only then do the next five matter.
    parameter bit HURRY = 0,
    // Clocks for each sample, as a fraction.
    parameter logic [127:0] RATIO_NUMERATOR = 128'd12,
    parameter logic [127:0] RATIO_DENOMINATOR = 128'd1,
    // The buffer's cells. 0 builds no timer, and `budget` says when each sample is due.
    parameter int CELLS = 0,
    // The samples that arrive together.
    parameter int FRAME = 1,
    // The clocks that a cell needs to acquire its input. The timer makes each sample due that much sooner.
    parameter int TRACK_CLOCKS = 0,
    // The window search first tries 2^WINDOW_BITS codes. From 0 to BITS - 2.
    parameter int WINDOW_BITS = 0,

    // These follow from the others. Do not set them.
    parameter bit RELATIVE = SEARCH == "tree" && PREDICT == "previous",
    parameter int SYMBOL_BITS = RELATIVE ? BITS + 1 : BITS,
    parameter bit COMPACT = NODES < 2 ** SYMBOL_BITS - (RELATIVE ? 2 : 1),
    parameter int TARGET_BITS = COMPACT ? $clog2(NODES) : SYMBOL_BITS,
    parameter int ADDRESS_BITS = TARGET_BITS > 0 ? TARGET_BITS : 1,
    parameter int NODE_BITS = SEARCH == "tree" ? SYMBOL_BITS + 2 * TARGET_BITS + (RELATIVE ? 3 : 2) : 1
) (
    input logic clk,
    input logic rst_n,  // Asynchronous. Sample 0 arrives in the first clock after it.

    // The buffer
    input  logic       valid,   // A sample is held for the comparator. It stays high until `done`.
    input  logic [4:0] budget,  // Clocks until that sample is due, this one included, held to 1..31.
    output logic       done,    // This is the conversion's last comparison.

    // The DAC and the comparator
    output logic [BITS-1:0] threshold,
    input  logic            below,  // The sample is below the threshold.

    // The result, with `done`
    output logic [BITS-1:0] code,
    output logic            cut,  // Time ran out, so the code is only a guess.

    // The tree memory. The other searches leave it idle.
    input  logic [   NODE_BITS-1:0] root,     // The word at address 0, at all times.
    output logic                    read,
    output logic [ADDRESS_BITS-1:0] address,
    input  logic [   NODE_BITS-1:0] node      // With `read`, the word at `address`, in the same clock.
);
  localparam bit HAS_TIMER = HURRY && CELLS > 0;

  // KEEPS_UP: a hurrying conversion can have time for a binary search. STARTS_IN_TIME: each one has.
  localparam logic [127:0] BINARY_CLOCKS = 128'(BITS) + 128'(TRACK_CLOCKS);
  localparam bit KEEPS_UP = RATIO_NUMERATOR >= RATIO_DENOMINATOR * BITS &&
      (!HAS_TIMER || RATIO_NUMERATOR * CELLS > RATIO_DENOMINATOR * (BINARY_CLOCKS - 1));
  localparam int DUE_PERIODS = CELLS - FRAME + 1;
  localparam bit STARTS_IN_TIME = HAS_TIMER &&
      RATIO_NUMERATOR * DUE_PERIODS >= RATIO_DENOMINATOR * BINARY_CLOCKS;

  // A window search that may have to stop leading early halves whatever codes are left, which takes the
  // follower's adder. About mid-scale, the widest window is the binary search.
  localparam bit GIVES_WAY = MAX_COMPARISONS > 0 || (HURRY && KEEPS_UP);
  localparam bit WINDOW_IS_BINARY = PREDICT == "none" && WINDOW_BITS >= BITS - 2;

  logic [4:0] clocks_left;
  logic first, late, must_halve, at_limit, spent, known, ends;
  logic [BITS-1:0] too_long;

  assign done = valid && (ends || spent);
  assign cut  = valid && spent && !known;

  if (HAS_TIMER) begin : g_timer
    mersar_timer #(
        .NUMERATOR   (RATIO_NUMERATOR),
        .DENOMINATOR (RATIO_DENOMINATOR),
        .CELLS       (CELLS),
        .FRAME       (FRAME),
        .TRACK_CLOCKS(TRACK_CLOCKS)
    ) timer (.*);
    wire unused = &budget;
  end else begin : g_no_timer
    assign clocks_left = budget;
  end

  mersar_limits #(
      .BITS           (BITS),
      .MAX_COMPARISONS(MAX_COMPARISONS),
      .HURRY          (HURRY),
      .KEEPS_UP       (KEEPS_UP),
      .STARTS_IN_TIME (STARTS_IN_TIME)
  ) limits (.*);

  // A wrong parameter stops elaboration, by asking for a module that does not exist: Icarus 11 has no $error
  // outside a process.
  if (SEARCH == "tree") begin : g_tree
    mersar_tree #(
        .BITS        (BITS),
        .RELATIVE    (RELATIVE),
        .COMPACT     (COMPACT),
        .HALVES      (COMPACT || HURRY || MAX_COMPARISONS > 0),
        .TARGET_BITS (TARGET_BITS),
        .ADDRESS_BITS(ADDRESS_BITS),
        .NODE_BITS   (NODE_BITS)
    ) search (.*);
    wire unused = late;
  end else begin : g_no_tree
    assign read    = 1'b0;
    assign address = '0;
    assign ends    = known;
    wire unused = &{root, node, at_limit};

    if (SEARCH == "binary" || (SEARCH == "window" && WINDOW_IS_BINARY)) begin : g_binary
      mersar_binary #(.BITS(BITS)) search (.*);
      wire unused_limits = &{first, late, must_halve, too_long};
    end else if (SEARCH == "window" && !GIVES_WAY) begin : g_window
      if (PREDICT == "none") begin : g_fixed
        mersar_fixed_window #(.BITS(BITS), .WINDOW_BITS(WINDOW_BITS), .CUTS(HURRY)) search (.*);
      end else begin : g_moving
        mersar_window #(.BITS(BITS), .WINDOW_BITS(WINDOW_BITS), .CUTS(HURRY)) search (.*);
      end
      wire unused_limits = &{first, late, must_halve, too_long};
    end else if (SEARCH == "tracking" || SEARCH == "lsb-first" || SEARCH == "window") begin : g_follower
      mersar_follower #(
          .BITS       (BITS),
          .TRACKING   (SEARCH == "tracking"),
          .PREDICT    (PREDICT),
          .WINDOW     (SEARCH == "window"),
          .WINDOW_BITS(WINDOW_BITS)
      ) search (.*);
    end else begin : g_bad_search
      SEARCH_must_be_binary_or_tree_or_tracking_or_lsb_first_or_window refused ();
    end
  end

  if (PREDICT != "none" && PREDICT != "previous" && PREDICT != "linear") begin : g_bad_predict
    PREDICT_must_be_none_or_previous_or_linear refused ();
  end
  if (SEARCH == "tree" && PREDICT == "linear") begin : g_bad_pair
    PREDICT_must_be_none_or_previous_for_a_tree refused ();
  end
  if (SEARCH == "window" && PREDICT == "linear") begin : g_bad_window_pair
    PREDICT_must_be_none_or_previous_for_a_window refused ();
  end
  if (WINDOW_BITS < 0 || (WINDOW_BITS > 0 && WINDOW_BITS > BITS - 2)) begin : g_bad_window_bits
    WINDOW_BITS_must_be_from_0_to_BITS_minus_2 refused ();
  end
endmodule
