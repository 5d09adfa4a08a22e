// Included in fademon_bus. The solver plays a master that waits for each acknowledgement, and
// chooses for each request whether to hold its strobe until then.
reg        f_reset = 1'b0;
reg [1:0]  f_age;      // clocks since the request; 0 when there is none
reg        f_holding;  // the strobe was high on the clock before
reg        f_is_write;
reg [19:0] f_address;
reg [31:0] f_write_data, f_read_data;
reg        f_answered;

wire f_strobe = sys_wen || sys_ren;
wire f_request = f_strobe && f_age == 0;

always @(posedge clk) begin
    f_holding <= f_strobe;
    if (f_request || f_age != 0) f_age <= f_age + 1'b1;
    if (f_request) {f_is_write, f_address, f_write_data} <= {sys_wen, sys_addr, sys_wdata};
    if (f_age == 2) {f_answered, f_read_data} <= {1'b1, read_data};
    if (rst) {f_reset, f_age, f_holding, f_answered} <= {1'b1, 2'd0, 1'b0, 1'b0};
end

always @* begin
    assume (!(sys_wen && sys_ren));
    if (f_age != 0 && f_strobe) assume (f_holding && sys_wen == f_is_write);
    if (f_age == 0 && f_holding) assume (!f_strobe);
end

always @* if (f_reset) begin
    // Each request is acknowledged once, on its third clock, and nothing else is.
    assert (sys_ack == (f_age == 3));
    // A write happens once, with the request's address and data. A read never writes.
    assert (write == (f_age == 1 && f_is_write));
    if (f_age != 0) assert (address == f_address && write_data == f_write_data);
    // The answer holds until the next one, however late the master samples it.
    if (f_answered) assert (sys_rdata == f_read_data);
end
