// Included in fademon_ring. The solver chooses the inputs, and any one word to follow.
(* anyconst *) reg [63:0] f_index;
reg [WIDTH-1:0] f_word;     // what was written as word f_index
reg [63:0]      f_writes;   // since reset
reg             f_reset = 1'b0;
reg             f_expected = 1'b0;
reg [WIDTH-1:0] f_expected_word;

wire [ADDRESS_BITS-1:0] f_slot = f_index[ADDRESS_BITS-1:0];
wire [63:0]             f_newer = f_writes - f_index - 1;  // words written after it
reg                     f_written;
wire                    f_held = f_reset && f_written && f_newer < (1 << ADDRESS_BITS);

always @(posedge clk) begin
    if (write) begin
        f_writes <= f_writes + 1;
        if (f_writes == f_index) {f_written, f_word} <= {1'b1, write_data};
    end
    if (rst) {f_reset, f_written, f_writes} <= {1'b1, 1'b0, 64'd0};
    f_expected <= f_held && read_slot == f_slot;
    f_expected_word <= f_word;
end

always @* begin
    // No write goes uncounted, and none is counted twice.
    if (f_reset) assert (count == f_writes);
    // A word stays in its slot for a whole lap, and a read returns it.
    if (f_held) assert (memory[f_slot] == f_word);
    if (f_expected) assert (read_data == f_expected_word);
end
