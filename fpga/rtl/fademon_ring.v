// Keeps the latest 2^ADDRESS_BITS words in block RAM, and counts all that were ever written.
//
// Word n is in slot n mod 2^ADDRESS_BITS for as long as 0 < count - n <= 2^ADDRESS_BITS. The write
// pointer is the bottom of the count, so the two cannot disagree. A read takes one clock.
`default_nettype none

module fademon_ring #(
    parameter WIDTH = 52,
    parameter ADDRESS_BITS = 13
) (
    input  wire                    clk,
    input  wire                    rst,
    input  wire                    write,
    input  wire [WIDTH-1:0]        write_data,
    output reg  [63:0]             count,
    input  wire [ADDRESS_BITS-1:0] read_slot,
    output reg  [WIDTH-1:0]        read_data
);
    reg [WIDTH-1:0] memory[0:(1<<ADDRESS_BITS)-1];

    always @(posedge clk) begin
        read_data <= memory[read_slot];
        if (write) begin
            memory[count[ADDRESS_BITS-1:0]] <= write_data;
            count <= count + 1'b1;
        end
        if (rst) count <= 0;
    end

`ifdef FADEMON_FORMAL
    `include "ring_properties.vh"
`endif
endmodule

`default_nettype wire
