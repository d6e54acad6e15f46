// One bank of the tree memory in flip-flops. Its clock runs only while a tree is loaded.
module node_memory #(
    parameter int WORDS = 31,
    parameter int WIDTH = 24
) (
    input  logic                     write_clk,
    input  logic [$clog2(WORDS)-1:0] write_address,
    input  logic [        WIDTH-1:0] write_word,
    input  logic [$clog2(WORDS)-1:0] address,
    output logic [        WIDTH-1:0] root,
    output logic [        WIDTH-1:0] node
);
  logic [WORDS*WIDTH-1:0] words;

  for (genvar i = 0; i < WORDS; i++) begin : g_word
    always_ff @(posedge write_clk) if (write_address == i) words[i*WIDTH+:WIDTH] <= write_word;
  end

  // One word is selected and the rest stay quiet, which takes less energy than a tree of multiplexers.
  // The root has a port of its own, and is never read through this one.
  logic [WORDS-1:1] selected;
  decoder #(WORDS) decoder (.*);

  always_comb begin
    node = '0;
    for (int i = 1; i < WORDS; i++) node |= words[i*WIDTH+:WIDTH] & {WIDTH{selected[i]}};
  end

  assign root = words[WIDTH-1:0];
endmodule

// Kept apart, or the mapper turns the read back into multiplexers.
(* keep_hierarchy *)
module decoder #(
    parameter int WORDS = 31
) (
    input  logic [$clog2(WORDS)-1:0] address,
    output logic [        WORDS-1:1] selected
);
  for (genvar i = 1; i < WORDS; i++) begin : g_word
    assign selected[i] = address == i;
  end
endmodule
