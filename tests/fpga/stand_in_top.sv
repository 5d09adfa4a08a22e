// Stands in for the vendor's top level: only the names that the core is attached to.
interface sys_bus_if;
    logic [31:0] addr, wdata, rdata;
    logic        wen, ren, ack, err;
endinterface

module sys_bus_stub (sys_bus_if bus);
    assign {bus.rdata, bus.ack, bus.err} = 34'b11;
endmodule

module red_pitaya_top #(parameter DWE = 8) (
    input  logic                    adc_clk, adc_rstn,
    input  logic signed [1:0][13:0] adc_dat,
    output logic        [DWE-1:0]   exp_p_alt, exp_p_altr, exp_p_altd
);
    sys_bus_if sys[7:0] ();

    assign exp_p_alt = {DWE{1'b0}};
    assign exp_p_altr = {DWE{1'b0}};
    assign exp_p_altd = {DWE{1'b0}};

    // STUBS
endmodule
