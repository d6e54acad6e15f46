// The walk down a search tree: ask at a node's threshold, take the branch of the answer, read that node.
//
// A word is {relative, threshold, branch if below, branch if not}, where only a RELATIVE memory has the first
// bit. A branch is {leave, target}. Without `leave`, the target is the next node's address. With it, a full
// tree stops at the code in the target, and a compact tree halves the codes that are left.
module mersar_tree #(
    parameter int BITS         = 12,
    parameter bit RELATIVE     = 0,   // A word may hold differences from the last code, plus 2^BITS - 1.
    parameter bit COMPACT      = 1,
    parameter bit HALVES       = 1,   // The walk may end before the code is known.
    parameter int TARGET_BITS  = 5,
    parameter int ADDRESS_BITS = 5,
    parameter int NODE_BITS    = 24
) (
    input  logic                    clk,
    input  logic                    rst_n,
    input  logic                    valid,
    input  logic                    done,
    input  logic                    first,
    input  logic                    must_halve,
    input  logic [        BITS-1:0] too_long,
    input  logic                    at_limit,
    input  logic                    below,
    output logic [        BITS-1:0] threshold,
    output logic [        BITS-1:0] code,        // If HALVES, the next threshold until it is `known`.
    output logic                    known,
    output logic                    ends,        // The search asks for no further comparison.
    input  logic [   NODE_BITS-1:0] root,
    output logic                    read,
    output logic [ADDRESS_BITS-1:0] address,
    input  logic [   NODE_BITS-1:0] node
);
  localparam int SYMBOL_BITS = RELATIVE ? BITS + 1 : BITS;
  localparam int BRANCH_BITS = 1 + TARGET_BITS;
  localparam logic [BITS-1:0] MIDDLE = 1 << (BITS - 1);
  // A full tree of differences may ask beyond a rail. The DAC stops there, and the answer is known.
  localparam bit PASSES_RAILS = RELATIVE && !COMPACT;

  logic [BITS-1:0] last_code;

  // Where a word's threshold or code lies. The two bits on top say: below 0, and above the top code.
  function automatic logic [BITS+1:0] place(input logic relative, input logic [SYMBOL_BITS-1:0] symbol,
                                            input logic [BITS-1:0] origin);
    place = (BITS + 2)'(symbol) - {2'b0, RELATIVE && relative ? ~origin : {BITS{1'b0}}};
  endfunction

  function automatic logic is_inside(input logic [BITS+1:0] at);
    is_inside = !RELATIVE || (at[BITS+1:BITS] == 0 && at != 0);
  endfunction

  function automatic logic is_over(input logic [BITS+1:0] at);
    is_over = PASSES_RAILS && at >> BITS == 1;
  endfunction

  function automatic logic [BITS-1:0] on_dac(input logic [BITS+1:0] at);
    on_dac = is_over(at) ? '1 : PASSES_RAILS && at[BITS+1] ? '0 : at[BITS-1:0];
  endfunction

  wire [BITS+1:0] root_at = place(root[NODE_BITS-1], root[2*BRANCH_BITS+:SYMBOL_BITS], last_code);
  wire [BITS+1:0] node_at = place(node[NODE_BITS-1], node[2*BRANCH_BITS+:SYMBOL_BITS], last_code);

  // This comparison: the root's, or the one that the clock before planned.
  logic [BITS-1:0] planned, next_threshold;
  logic [2*BRANCH_BITS-1:0] planned_branches;
  logic planned_leading, planned_over, leads;

  wire root_leads = !must_halve && (PASSES_RAILS || is_inside(root_at));
  wire leading = !HALVES || (first ? root_leads : planned_leading);
  wire over = leading && (first ? is_over(root_at) : planned_over);
  wire [2*BRANCH_BITS-1:0] branches = first ? root[2*BRANCH_BITS-1:0] : planned_branches;

  assign threshold = !first ? planned : root_leads ? on_dac(root_at) : MIDDLE;

  wire answer = over || (below && !(PASSES_RAILS && threshold == 0));
  wire [BRANCH_BITS-1:0] branch = answer ? branches[BRANCH_BITS+:BRANCH_BITS] : branches[0+:BRANCH_BITS];
  wire goes_on = leading && !branch[TARGET_BITS];

  // The address rests at 0 between reads, to keep the memory quiet.
  assign read    = valid && goes_on;
  assign address = read ? branch[ADDRESS_BITS-1:0] : '0;

  always_ff @(posedge clk or negedge rst_n)
    if (!rst_n) begin
      planned          <= '0;
      planned_leading  <= 1'b0;
      planned_over     <= 1'b0;
      planned_branches <= '0;
      last_code        <= MIDDLE;
    end else begin
      if (valid) begin
        planned         <= next_threshold;
        planned_leading <= leads;
        planned_over    <= is_over(node_at);
      end
      if (read) planned_branches <= node[2*BRANCH_BITS-1:0];
      if (done) last_code <= code;
    end

  if (HALVES) begin : g_interval
    // low <= code < high, before this answer and after it.
    logic [BITS:0] low, high;
    wire [BITS:0] new_low = answer ? low : {1'b0, threshold};
    wire [BITS:0] new_high = answer && !over ? {1'b0, threshold} : high;
    wire [BITS-1:0] middle = BITS'((new_low + new_high) >> 1);

    // The codes on each side of the node's threshold, less one.
    wire [BITS-1:0] lower = node_at[BITS-1:0] + ~new_low[BITS-1:0];
    wire [BITS-1:0] upper = new_high[BITS-1:0] + ~node_at[BITS-1:0];
    wire [BITS-1:0] whole = new_high[BITS-1:0] + ~new_low[BITS-1:0];
    wire parts_fit = ((lower | upper) & too_long) == 0;
    wire whole_fits = (whole & too_long) == 0 && !at_limit;

    assign leads          = goes_on && (is_inside(node_at) ? parts_fit : PASSES_RAILS && whole_fits);
    assign next_threshold = leads ? on_dac(node_at) : middle;
    assign code           = next_threshold;
    assign known          = middle == new_low[BITS-1:0];
    assign ends           = known && !(PASSES_RAILS && leads);

    always_ff @(posedge clk or negedge rst_n)
      if (!rst_n) low <= '0;
      else if (done) low <= '0;
      else if (valid && !answer) low <= {1'b0, threshold};

    always_ff @(posedge clk or negedge rst_n)
      if (!rst_n) high <= 1 << BITS;
      else if (done) high <= 1 << BITS;
      else if (valid && answer && !over) high <= {1'b0, threshold};
  end else begin : g_to_the_leaf
    assign leads          = goes_on;
    assign next_threshold = on_dac(node_at);
    assign code           = BITS'(place(root[NODE_BITS-1], branch[SYMBOL_BITS-1:0], last_code));
    assign known          = !goes_on;
    assign ends           = known;
    wire unused = &{too_long, at_limit};
  end
endmodule
