// One input: finds and counts the ADC's clips at full rate, and decimates. Adds one clock.
`default_nettype none
`include "fademon_map.vh"

module fademon_input (
    input  wire                            clk,
    input  wire                            rst,
    input  wire [`FADEMON_RATIO_BITS-1:0]  divider,
    input  wire [`FADEMON_ADC_BITS-1:0]    adc,
    output wire [`FADEMON_SAMPLE_BITS-1:0] sample,
    output wire                            clipped,
    output wire                            valid,
    output reg  [63:0]                     clips
);
    localparam [`FADEMON_ADC_BITS-1:0] LOWEST = 1 << (`FADEMON_ADC_BITS - 1);
    localparam [`FADEMON_ADC_BITS-1:0] HIGHEST = ~LOWEST;

    reg [`FADEMON_ADC_BITS-1:0] adc_reg;
    reg                         at_rail_reg;

    always @(posedge clk) begin
        adc_reg <= adc;
        at_rail_reg <= adc == LOWEST || adc == HIGHEST;
        if (at_rail_reg) clips <= clips + 1'b1;
        if (rst) clips <= 0;
    end

    fademon_cic cic (
        .clk(clk), .rst(rst), .divider(divider), .adc(adc_reg), .adc_clipped(at_rail_reg),
        .sample(sample), .clipped(clipped), .valid(valid)
    );
endmodule

`default_nettype wire
