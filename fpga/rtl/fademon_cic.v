// Decimates one input by R = divider + 1.
//
//   H(z) = ((1 - z^-R) / (1 - z^-1))^ORDER
//   sample = floor(H(x) * 2^(SAMPLE_BITS - ADC_BITS) / 2^(ORDER * ceil(log2 R)))
//
// With x[0] taken on the first clock after reset, sample k ends at x[(k + ORDER + 1) R - 1], so
// even the first one is fully settled. It is valid 2 ORDER + 1 + RATIO_BITS - ceil(log2 R) clocks
// after that. The sums may wrap: the combs undo it, because the true result always fits.
`default_nettype none
`include "fademon_map.vh"

module fademon_cic (
    input  wire                            clk,
    input  wire                            rst,
    input  wire [`FADEMON_RATIO_BITS-1:0]  divider,  // LEAST_RATIO - 1 or more; steady in a run
    input  wire [`FADEMON_ADC_BITS-1:0]    adc,      // signed
    input  wire                            adc_clipped,
    output wire [`FADEMON_SAMPLE_BITS-1:0] sample,   // signed
    output reg                             clipped,  // one of the sample's last R inputs was
    output wire                            valid
);
    localparam ORDER = `FADEMON_CIC_ORDER;
    localparam ADC_BITS = `FADEMON_ADC_BITS;
    localparam RATIO_BITS = `FADEMON_RATIO_BITS;
    localparam WIDTH = ADC_BITS + ORDER * RATIO_BITS;

    // Timing. A tick walks down step_reg: through the integrators, then once for each comb.
    reg  [RATIO_BITS-1:0] phase_reg;
    reg  [2*ORDER-1:0]    step_reg;
    reg  [ORDER:0]        settled_reg;
    reg                   clip_seen_reg;
    wire                  tick = phase_reg == divider;
    wire                  load = step_reg[ORDER-1];
    wire                  comb = |step_reg[2*ORDER-1:ORDER];

    always @(posedge clk) begin
        phase_reg <= phase_reg + 1'b1;
        step_reg <= {step_reg[2*ORDER-2:0], tick};
        clip_seen_reg <= clip_seen_reg || adc_clipped;
        if (tick) begin
            phase_reg <= 0;
            settled_reg <= {settled_reg[ORDER-1:0], 1'b1};
            clipped <= clip_seen_reg || adc_clipped;
            clip_seen_reg <= 1'b0;
        end
        if (rst) begin
            phase_reg <= 0;
            step_reg <= 0;
            settled_reg <= 0;
            clip_seen_reg <= 1'b0;
        end
    end

    // Integrators, one clock each.
    wire [WIDTH-1:0] integral[0:ORDER];
    assign integral[0] = {{WIDTH - ADC_BITS{adc[ADC_BITS-1]}}, adc};

    genvar stage;
    generate
        for (stage = 0; stage < ORDER; stage = stage + 1) begin : integrator
            reg [WIDTH-1:0] sum_reg;
            always @(posedge clk) sum_reg <= rst ? 0 : sum_reg + integral[stage];
            assign integral[stage+1] = sum_reg;
        end
    endgenerate

    // The combs take turns on one subtractor, with their delays in a queue. Then the result moves
    // up by ORDER bits for each bit that R leaves unused, which needs no barrel shifter.
    reg  [WIDTH-1:0]       value_reg;
    reg  [ORDER*WIDTH-1:0] delays_reg;  // never reset: the unsettled samples flush it
    reg  [RATIO_BITS-1:0]  scale_reg;
    reg                    scaling_reg;
    wire                   scaled = scale_reg[RATIO_BITS-1];

    always @(posedge clk) begin
        if (load) begin
            value_reg <= integral[ORDER];
            scale_reg <= divider;
        end else if (comb) begin
            value_reg <= value_reg - delays_reg[ORDER*WIDTH-1-:WIDTH];
            delays_reg <= {delays_reg[(ORDER-1)*WIDTH-1:0], value_reg};
        end else if (!scaled) begin
            value_reg <= value_reg << ORDER;
            scale_reg <= scale_reg << 1;
        end
        scaling_reg <= step_reg[2*ORDER-1] || (scaling_reg && !scaled);
        if (rst) scaling_reg <= 1'b0;
    end

    assign sample = value_reg[WIDTH-1-:`FADEMON_SAMPLE_BITS];
    assign valid = scaling_reg && scaled && settled_reg[ORDER];
endmodule

`default_nettype wire
