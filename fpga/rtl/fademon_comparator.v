// The fade pin and its counts, one clock after each sample.
//
//   faded[n] = sample[n] <= (faded[n-1] ? clear_level : fade_level)
//
// A crossing is the end of a fade, as in the level crossing rate.
`default_nettype none
`include "fademon_map.vh"

module fademon_comparator (
    input  wire                                   clk,
    input  wire                                   rst,
    input  wire signed [`FADEMON_SAMPLE_BITS-1:0] fade_level,
    input  wire signed [`FADEMON_SAMPLE_BITS-1:0] clear_level,
    input  wire signed [`FADEMON_SAMPLE_BITS-1:0] sample,
    input  wire                                   valid,
    output reg                                    faded,
    output reg         [63:0]                     crossings,
    output reg         [63:0]                     faded_samples
);
    wire faded_next = sample <= (faded ? clear_level : fade_level);

    always @(posedge clk) begin
        if (valid) begin
            faded <= faded_next;
            if (faded_next) faded_samples <= faded_samples + 1'b1;
            if (faded && !faded_next) crossings <= crossings + 1'b1;
        end
        if (rst) begin
            faded <= 1'b0;
            crossings <= 0;
            faded_samples <= 0;
        end
    end
endmodule

`default_nettype wire
