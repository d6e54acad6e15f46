// Loads one tree over another, and then reads it as the controller would. Prints the energy of each, in aJ.
`timescale 1ns / 1ps

module memory_bench;
  parameter int WORDS = 31, WIDTH = 24, CLOCKS = 1, HALF_PERIOD_NS = 50;

  logic write_clk = 0;
  logic [$clog2(WORDS)-1:0] write_address, address = 0, addresses[0:CLOCKS-1];
  logic [WIDTH-1:0] write_word, earlier[0:WORDS-1], words[0:WORDS-1];
  wire [WIDTH-1:0] root, node;

  gates memory (.*);

  task automatic load(input bit is_final);
    memory.energy_aj = 0;
    for (int i = 0; i < WORDS; i++) begin
      write_address = i;
      write_word = is_final ? words[i] : earlier[i];
      #HALF_PERIOD_NS write_clk = 1;
      #HALF_PERIOD_NS write_clk = 0;
    end
  endtask

  initial begin
    $readmemh("earlier/nodes.hex", earlier);
    $readmemh("nodes.hex", words);
    $readmemh("addresses.hex", addresses);
    load(0);
    load(1);
    $display("ENERGY %0d", memory.energy_aj);
    memory.energy_aj = 0;
    for (int i = 0; i < CLOCKS; i++) begin
      address = addresses[i];
      #HALF_PERIOD_NS if ((address == 0 ? root : node) !== words[address]) $fatal(1, "word %0d is wrong", address);
    end
    $display("ENERGY %0d", memory.energy_aj);
  end
endmodule
