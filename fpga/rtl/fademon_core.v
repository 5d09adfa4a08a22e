// fademon's core, for a slot of the stock Red Pitaya design. Everything runs on the ADC clock.
//
//   adc_1, adc_2 -> clip count, CIC -+-> ring ------> system bus
//                                    +-> comparator -> fade_pin
//
// A run's first ADC sample is the one taken on the clock before its RUN write is acknowledged.
`default_nettype none
`include "fademon_map.vh"

module fademon_core #(
    parameter RING_BITS = `FADEMON_RING_BITS  // benches make it smaller, to wrap sooner
) (
    input  wire                         clk,
    input  wire                         rstn,
    input  wire [`FADEMON_ADC_BITS-1:0] adc_1,           // signed
    input  wire [`FADEMON_ADC_BITS-1:0] adc_2,
    output wire                         fade_pin,        // high during a fade
    output wire                         fade_pin_drive,  // low: the pin is not ours

    input  wire [19:0]                  sys_addr,
    input  wire [31:0]                  sys_wdata,
    input  wire                         sys_wen,
    input  wire                         sys_ren,
    output wire [31:0]                  sys_rdata,
    output wire                         sys_ack,
    output wire                         sys_err
);
    localparam SAMPLE_BITS = `FADEMON_SAMPLE_BITS;
    localparam ENTRY_BITS = SAMPLE_BITS + 1;  // a sample and its clip flag

    wire                           rst = !rstn;
    wire [19:0]                    address;
    wire                           write;
    wire [31:0]                    write_data, register_data, read_data;
    wire                           idle, pin_input_2, pin_invert;
    wire [`FADEMON_RATIO_BITS-1:0] divider;
    wire [SAMPLE_BITS-1:0]         fade_level, clear_level, sample_1, sample_2;
    wire                           clipped_1, clipped_2, valid_1, valid_2;
    wire [63:0]                    samples, clips_1, clips_2, crossings, faded;
    wire [ENTRY_BITS-1:0]          entry_1, entry_2;
    wire                           valid = valid_1 && valid_2;  // they run in step

    fademon_bus bus (
        .clk(clk), .rst(rst),
        .sys_addr(sys_addr), .sys_wdata(sys_wdata), .sys_wen(sys_wen), .sys_ren(sys_ren),
        .sys_rdata(sys_rdata), .sys_ack(sys_ack),
        .address(address), .write(write), .write_data(write_data), .read_data(read_data)
    );

    fademon_registers registers (
        .clk(clk), .rst(rst),
        .address(address), .write(write), .write_data(write_data), .read_data(register_data),
        .idle(idle), .divider(divider),
        .pin_drive(fade_pin_drive), .pin_input_2(pin_input_2), .pin_invert(pin_invert),
        .fade_level(fade_level), .clear_level(clear_level),
        .samples(samples), .clips_1(clips_1), .clips_2(clips_2),
        .crossings(crossings), .faded(faded)
    );

    fademon_input input_1 (
        .clk(clk), .rst(idle), .divider(divider), .adc(adc_1),
        .sample(sample_1), .clipped(clipped_1), .valid(valid_1), .clips(clips_1)
    );

    fademon_input input_2 (
        .clk(clk), .rst(idle), .divider(divider), .adc(adc_2),
        .sample(sample_2), .clipped(clipped_2), .valid(valid_2), .clips(clips_2)
    );

    fademon_ring #(.WIDTH(2 * ENTRY_BITS), .ADDRESS_BITS(RING_BITS)) ring (
        .clk(clk), .rst(idle),
        .write(valid), .write_data({sample_2, clipped_2, sample_1, clipped_1}), .count(samples),
        .read_slot(address[RING_BITS+1:2]), .read_data({entry_2, entry_1})
    );

    fademon_comparator comparator (
        .clk(clk), .rst(idle), .fade_level(fade_level), .clear_level(clear_level),
        .sample((pin_input_2 ? sample_2 : sample_1) ^ {SAMPLE_BITS{pin_invert}}), .valid(valid),
        .faded(fade_pin), .crossings(crossings), .faded_samples(faded)
    );

    function [31:0] ring_word(input [ENTRY_BITS-1:0] entry);
        begin
            ring_word = 0;
            ring_word[`FADEMON_RING_SAMPLE_SHIFT+:SAMPLE_BITS] = entry[ENTRY_BITS-1:1];
            ring_word[`FADEMON_RING_CLIPPED_BIT] = entry[0];
        end
    endfunction

    wire [19:0] page = address >> (RING_BITS + 2) << (RING_BITS + 2);

    assign read_data = page == `FADEMON_RING_1 ? ring_word(entry_1)
                     : page == `FADEMON_RING_2 ? ring_word(entry_2)
                     : register_data;
    assign sys_err = 1'b0;
endmodule

`default_nettype wire
