// The registers of fpga/registers.toml. A read takes one clock and has no side effect.
`default_nettype none
`include "fademon_map.vh"

module fademon_registers (
    input  wire                            clk,
    input  wire                            rst,

    input  wire [19:0]                     address,
    input  wire                            write,
    input  wire [31:0]                     write_data,
    output reg  [31:0]                     read_data,

    output reg                             idle,     // also for one clock as a run starts
    output reg  [`FADEMON_RATIO_BITS-1:0]  divider,  // of this run
    output wire                            pin_drive,
    output wire                            pin_input_2,
    output wire                            pin_invert,
    output reg  [`FADEMON_SAMPLE_BITS-1:0] fade_level,
    output reg  [`FADEMON_SAMPLE_BITS-1:0] clear_level,

    input  wire [63:0]                     samples,
    input  wire [63:0]                     clips_1,
    input  wire [63:0]                     clips_2,
    input  wire [63:0]                     crossings,
    input  wire [63:0]                     faded
);
    localparam RATIO_BITS = `FADEMON_RATIO_BITS;
    localparam SAMPLE_BITS = `FADEMON_SAMPLE_BITS;
    localparam [RATIO_BITS-1:0] LEAST_DIVIDER = `FADEMON_LEAST_RATIO - 1;
    localparam [19:0] HIGH_WORD = 4;

    reg [RATIO_BITS-1:0] divider_reg;
    reg [2:0]            pin_reg;
    reg [31:0]           running_reg, latched_reg;
    reg [63:0]           samples_reg, clips_1_reg, clips_2_reg, crossings_reg, faded_reg;

    assign pin_drive = pin_reg[`FADEMON_PIN_DRIVE_BIT];
    assign pin_input_2 = pin_reg[`FADEMON_PIN_INPUT_2_BIT];
    assign pin_invert = pin_reg[`FADEMON_PIN_INVERT_BIT];

    always @(posedge clk) begin
        idle <= running_reg == 0;
        if (write) begin
            case (address)
                `FADEMON_DIVIDER: divider_reg <= write_data[RATIO_BITS-1:0];
                `FADEMON_PIN: pin_reg <= write_data[2:0];
                `FADEMON_FADE_LEVEL: fade_level <= write_data[SAMPLE_BITS-1:0];
                `FADEMON_CLEAR_LEVEL: clear_level <= write_data[SAMPLE_BITS-1:0];
                `FADEMON_RUN: begin
                    running_reg <= write_data;
                    idle <= 1'b1;
                    divider <= divider_reg < LEAST_DIVIDER ? LEAST_DIVIDER : divider_reg;
                end
                `FADEMON_LATCH: begin
                    latched_reg <= write_data;
                    samples_reg <= samples;
                    clips_1_reg <= clips_1;
                    clips_2_reg <= clips_2;
                    crossings_reg <= crossings;
                    faded_reg <= faded;
                end
                default: ;
            endcase
        end
        if (rst) begin
            idle <= 1'b1;
            divider_reg <= `FADEMON_DIVIDER_VALUE;
            pin_reg <= `FADEMON_PIN_VALUE;
            fade_level <= `FADEMON_FADE_LEVEL_VALUE;
            clear_level <= `FADEMON_CLEAR_LEVEL_VALUE;
            {running_reg, latched_reg} <= 0;
            {samples_reg, clips_1_reg, clips_2_reg, crossings_reg, faded_reg} <= 0;
        end
    end

    function [31:0] sign_extended(input [SAMPLE_BITS-1:0] level);
        sign_extended = {{32 - SAMPLE_BITS{level[SAMPLE_BITS-1]}}, level};
    endfunction

    always @(posedge clk) begin
        case (address)
            `FADEMON_MAGIC:                 read_data <= `FADEMON_MAGIC_VALUE;
            `FADEMON_VERSION:               read_data <= `FADEMON_VERSION_VALUE;
            `FADEMON_DIVIDER:               read_data <= {{32 - RATIO_BITS{1'b0}}, divider_reg};
            `FADEMON_PIN:                   read_data <= {29'd0, pin_reg};
            `FADEMON_FADE_LEVEL:            read_data <= sign_extended(fade_level);
            `FADEMON_CLEAR_LEVEL:           read_data <= sign_extended(clear_level);
            `FADEMON_RUNNING:               read_data <= running_reg;
            `FADEMON_LATCHED:               read_data <= latched_reg;
            `FADEMON_HEAD:                  read_data <= samples[31:0];
            `FADEMON_SAMPLES:               read_data <= samples_reg[31:0];
            `FADEMON_SAMPLES + HIGH_WORD:   read_data <= samples_reg[63:32];
            `FADEMON_CLIPS_1:               read_data <= clips_1_reg[31:0];
            `FADEMON_CLIPS_1 + HIGH_WORD:   read_data <= clips_1_reg[63:32];
            `FADEMON_CLIPS_2:               read_data <= clips_2_reg[31:0];
            `FADEMON_CLIPS_2 + HIGH_WORD:   read_data <= clips_2_reg[63:32];
            `FADEMON_CROSSINGS:             read_data <= crossings_reg[31:0];
            `FADEMON_CROSSINGS + HIGH_WORD: read_data <= crossings_reg[63:32];
            `FADEMON_FADED:                 read_data <= faded_reg[31:0];
            `FADEMON_FADED + HIGH_WORD:     read_data <= faded_reg[63:32];
            default:                        read_data <= 0;
        endcase
    end
endmodule

`default_nettype wire
