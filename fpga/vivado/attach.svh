// fademon's core: slot 7 of the system bus, and the alternate function of DIO5_P.
localparam FADEMON_DIO = 5;
logic fademon_pin, fademon_pin_drive;

fademon_core i_fademon (
    .clk(adc_clk), .rstn(adc_rstn), .adc_1(adc_dat[0]), .adc_2(adc_dat[1]),
    .fade_pin(fademon_pin), .fade_pin_drive(fademon_pin_drive),
    .sys_addr(sys[7].addr[19:0]), .sys_wdata(sys[7].wdata),
    .sys_wen(sys[7].wen), .sys_ren(sys[7].ren),
    .sys_rdata(sys[7].rdata), .sys_ack(sys[7].ack), .sys_err(sys[7].err)
);

assign exp_p_alt  = DWE'(fademon_pin_drive) << FADEMON_DIO;
assign exp_p_altr = DWE'(fademon_pin) << FADEMON_DIO;
assign exp_p_altd = DWE'(1) << FADEMON_DIO;
