// Turns each request on the stock design's system bus into one access, and acknowledges it.
//
// Up to OS 2.05 a strobe lasts one clock; from 2.07 it lasts until the acknowledgement, and the
// data is sampled some clocks later. So a request is a strobe's rising edge, and sys_rdata holds.
//
//   clock 0: strobe   1: address, write   2: read_data is taken   3: sys_ack
`default_nettype none

module fademon_bus (
    input  wire        clk,
    input  wire        rst,

    input  wire [19:0] sys_addr,
    input  wire [31:0] sys_wdata,
    input  wire        sys_wen,
    input  wire        sys_ren,
    output reg  [31:0] sys_rdata,
    output reg         sys_ack,

    output reg  [19:0] address,
    output reg         write,
    output reg  [31:0] write_data,
    input  wire [31:0] read_data
);
    reg        strobe_reg;
    reg  [1:0] busy_reg;
    wire       strobe = sys_wen || sys_ren;
    wire       request = strobe && !strobe_reg;

    always @(posedge clk) begin
        strobe_reg <= strobe;
        busy_reg <= {busy_reg[0], request};
        write <= request && sys_wen;
        sys_ack <= busy_reg[1];
        if (request) begin
            address <= sys_addr;
            write_data <= sys_wdata;
        end
        if (busy_reg[1]) sys_rdata <= read_data;
        if (rst) begin
            strobe_reg <= 1'b0;
            busy_reg <= 0;
            write <= 1'b0;
            sys_ack <= 1'b0;
        end
    end

`ifdef FADEMON_FORMAL
    `include "bus_properties.vh"
`endif
endmodule

`default_nettype wire
