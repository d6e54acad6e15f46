// Counts down to the clock at which the oldest unfinished sample is due.
//
// Sample k is due at clock ceil((k + CELLS - FRAME + 1) * NUMERATOR / DENOMINATOR) - TRACK_CLOCKS. The count
// holds only as long as no sample is dropped, so nothing else may keep a conversion from starting.
module mersar_timer #(
    parameter logic [127:0] NUMERATOR    = 128'd12,
    parameter logic [127:0] DENOMINATOR  = 128'd1,
    parameter int           CELLS        = 1,
    parameter int           FRAME        = 1,
    parameter int           TRACK_CLOCKS = 0
) (
    input  logic       clk,
    input  logic       rst_n,
    input  logic       done,
    output logic [4:0] clocks_left  // This one included. 31 stands for more, too.
);
  localparam logic [127:0] WHOLE = NUMERATOR / DENOMINATOR;
  localparam logic [127:0] PART = NUMERATOR % DENOMINATOR;
  localparam int DUE_PERIODS = CELLS - FRAME + 1;
  localparam logic [127:0] ROUNDED_UP = NUMERATOR * DUE_PERIODS + DENOMINATOR - 1;
  // The count is highest when a whole frame has been converted at once.
  localparam int COUNT_BITS = $clog2((ROUNDED_UP + NUMERATOR * FRAME) / DENOMINATOR + 1);

  logic [COUNT_BITS-1:0] count;
  logic longer;  // The next period has one clock more than WHOLE.

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) count <= COUNT_BITS'(ROUNDED_UP / DENOMINATOR - 128'(TRACK_CLOCKS));
    else count <= count + (done ? COUNT_BITS'(WHOLE) : '0) - COUNT_BITS'(!(done && longer));

  assign clocks_left = count >> 5 != 0 ? 5'd31 : 5'(count);

  if (PART == 0) begin : g_whole
    assign longer = 1'b0;
  end else begin : g_fraction
    localparam int PHASE_BITS = $clog2(DENOMINATOR);
    localparam logic [PHASE_BITS-1:0] FORWARD = PHASE_BITS'(PART);
    localparam logic [PHASE_BITS-1:0] BACK = PHASE_BITS'(DENOMINATOR - PART);

    logic [PHASE_BITS-1:0] phase;
    assign longer = phase >= BACK;

    always_ff @(posedge clk or negedge rst_n)
      if (!rst_n) phase <= PHASE_BITS'(ROUNDED_UP % DENOMINATOR);
      else if (done) phase <= longer ? phase - BACK : phase + FORWARD;
  end
endmodule
